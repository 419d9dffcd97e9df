"""Outputs that are on the map, under an imitation of Windows's rule for open files."""

import processing
import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsProject, QgsVectorLayer

from tests import windows
from tests.helpers import records
from tests.ui import driver


@pytest.fixture(autouse=True)
def as_on_windows(monkeypatch):
    windows.lock_open_files(monkeypatch)


@pytest.mark.parametrize("job", ["register", "model", "detect", "export"])
def test_processing_refuses_a_loaded_output_before_the_work(panel, files, path, tmp_path, job):
    out = tmp_path / "out.gpkg"
    inputs = {"FOOTPRINTS": str(files.footprints), "DSM": str(files.dsm), "RUN": str(path), "LOD": "1"}
    parameters = {**inputs, "OUTPUT": str(out), "OVERWRITE": True}
    processing.run(f"footprintaligner:{job}", parameters)
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(out), "out"))
    driver.settle()
    feedback = QgsProcessingFeedback()
    with pytest.raises(QgsProcessingException, match="is open in QGIS"):
        processing.run(f"footprintaligner:{job}", parameters, feedback=feedback)
    assert feedback.progress() == 0
    QgsProject.instance().removeMapLayer(layer)
    driver.settle()
    assert processing.run(f"footprintaligner:{job}", parameters)["OUTPUT"] == str(out)


def test_the_dock_replaces_the_run_that_it_shows(dock, panel, path):
    driver.choose(panel, 1)
    assert windows.is_open(path)
    earlier = path.stat().st_ino
    assert "Registered" in driver.run(dock, path)
    assert path.stat().st_ino != earlier


def test_the_dock_replaces_the_models_that_it_shows(dock, panel, tmp_path):
    out = tmp_path / "models.gpkg"
    dock.tabs.setCurrentWidget(dock.model)
    dock.model.lod.setCurrentIndex(0)
    driver.type_into(dock.model.output.lineEdit(), out)
    driver.click(dock.model.build_button)
    driver.finish(dock.model)
    driver.settle()
    assert windows.is_open(out)
    with driver.answering(driver.YES):
        driver.click(dock.model.build_button)
    driver.finish(dock.model)
    assert f"Modelled {len(records(out))} of" in driver.message()


@pytest.mark.parametrize("name", ["aligned.gpkg", "aligned.shp"])
def test_the_dock_replaces_the_export_that_it_shows(panel, tmp_path, name):
    def export(dialog):
        driver.type_into(dialog.file.lineEdit(), tmp_path / name)
        driver.click(dialog.ok)

    for answers in ([export], [export, driver.YES]):
        with driver.answering(*answers):
            driver.choose_from(panel.export_button, "To a file")
        driver.finish(panel)
        driver.settle()
        assert driver.message().startswith(f"Wrote {name}")
        assert windows.is_open(tmp_path / name)


def test_the_dock_refuses_at_the_start_what_another_program_has_open(dock, files, path):
    driver.add_layers(files.dsm, files.footprints)
    with path.open("wb"):
        driver.type_into(dock.align.form.output.lineEdit(), path)
        driver.click(dock.align.run_button)
        assert dock.align.task_bar.task is None
    assert "is open in QGIS or another program" in driver.message()
