import json

import numpy as np
import processing
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QApplication

from footprint_aligner.ui.models.view import views
from tests.helpers import records
from tests.ui import driver


def test_the_last_step_builds_on_the_run(dock, town_files, tmp_path):
    driver.add_layers(town_files.dsm, town_files.footprints)
    driver.run(dock, tmp_path / "run.gpkg")
    dock.tabs.setCurrentWidget(dock.model)
    driver.type_into(dock.model.output.lineEdit(), tmp_path / "town.json")
    driver.click(dock.model.build_button)
    driver.wait_until(lambda: dock.model.task_bar.task is None)
    assert "Modelled 7 of 7" in driver.message()
    assert len(json.loads((tmp_path / "town.json").read_text())["CityObjects"]) == 7
    layer = QgsProject.instance().layerTreeRoot().findLayers()[0].layer()
    places = {row["bid"]: row["shape"].bounds[0] for row in records(tmp_path / "run.gpkg")}
    for feature in layer.getFeatures():
        heights = [vertex.z() for vertex in feature.geometry().vertices()]
        assert (min(heights), max(heights) - min(heights)) == pytest.approx(
            (feature["ground_z"], feature["height_m"]), abs=0.002
        )
        assert feature.geometry().boundingBox().xMinimum() == pytest.approx(places[feature["bid"]], abs=0.01)
    assert layer.renderer3D().symbol().edgesEnabled()
    driver.screenshot("model")


def test_the_button_opens_the_3d_view_on_the_models(dock, town_files):
    driver.add_layers(town_files.dsm, town_files.truth)
    dock.tabs.setCurrentWidget(dock.model)
    assert not dock.model.view_button.isEnabled()
    driver.click(dock.model.build_button)
    driver.finish(dock.model)
    driver.click(dock.model.view_button)
    (view,) = views()
    try:
        driver.wait_until(lambda: terracotta_share(view) > 0.005)
        driver.click(dock.model.build_button)  # with the view still open
        driver.finish(dock.model)
        assert 0.005 < terracotta_share(view) < 0.5
    finally:
        view.window().close()
        driver.pause(300)


def terracotta_share(view):
    driver.pause(200)
    grabbed = QApplication.primaryScreen().grabWindow(view.window().winId())
    red, green, blue = driver.pixels_of(grabbed).T
    return np.mean((red > 170) & (red - green > 50) & (green > blue))


def test_the_algorithm_loads_its_layer_and_writes_a_second_format(dock, town_files, tmp_path):
    values = {"FOOTPRINTS": str(town_files.truth), "DSM": str(town_files.dsm), "LOD": "1"}
    outs = {"OUTPUT": str(tmp_path / "prisms.gpkg"), "EXPORT": str(tmp_path / "prisms.glb")}
    assert "7 prism" in processing.runAndLoadResults("footprintaligner:model", {**values, **outs})["SUMMARY"]
    assert driver.layer_named("prisms").renderer3D() is not None
    assert (tmp_path / "prisms.glb").read_bytes().startswith(b"glTF")
