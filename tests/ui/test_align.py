import sys

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

from footprint_aligner.core.run.file import RunFile
from footprint_aligner.core.sample.town import simulate_town, write_town
from tests.helpers import house, records, saved, shared, shifted, table_of
from tests.ui import driver
from tests.ui.driver import click, iface, wait_until


@pytest.fixture
def layers(town_files):
    return driver.add_layers(town_files.dsm, town_files.footprints)


@pytest.fixture
def running(dock, tmp_path):
    """A slow run that has got under way."""
    files = write_town(simulate_town(plots=3), tmp_path / "town")
    driver.add_layers(files.dsm, files.footprints)
    dock.align.form.widgets.by_name["method"].setCurrentText("published")
    driver.type_into(dock.align.form.output.lineEdit(), tmp_path / "run.gpkg")
    click(dock.align.run_button)
    wait_until(lambda: dock.align.task_bar.bar.value() > 5)
    assert dock.align.task_bar.bar.value() < 90
    return tmp_path / "run.gpkg"


def test_the_plugin_is_in_the_vector_menu(dock, plugin):
    assert "profiles" in sys.modules["footprint_aligner"].__file__
    assert plugin.action in [
        item for entry in iface.vectorMenu().actions() if entry.menu() for item in entry.menu().actions()
    ]


def test_the_sample_runs_from_the_empty_dock(dock):
    driver.screenshot("empty")
    assert not dock.align.run_button.isEnabled()
    click(dock.align.sample_button)
    driver.screenshot("align")
    assert "in 25 groups" in driver.run(dock)
    names = [node.name() for node in QgsProject.instance().layerTreeRoot().children()[0].children()]
    assert names == ["Shifts", "Proposed footprints", "Original footprints", "Groups"]
    assert all(driver.layer_named(name).featureCount() >= 25 for name in names)
    driver.screenshot("sample")


def test_london(dock, tmp_path):
    _, osm = driver.add_layers(shared("scenes/london/dsm.tif"), shared("scenes/london/osm.geojson"))
    assert "Registered 396 buildings" in driver.run(dock, tmp_path / "london.gpkg")
    result = list(driver.layer_named("Proposed footprints").getFeatures())
    assert [[f[name] for name in osm.fields().names()] for f in result] == [
        f.attributes() for f in osm.getFeatures()
    ]
    x, y = np.median([(f["shift_x_m"], f["shift_y_m"]) for f in result], axis=0)
    assert np.hypot(x + 0.25, y - 4.5) < 1.5
    assert not QgsProject.instance().layerTreeRoot().findLayer(osm).isVisible()
    driver.screenshot("london")


def test_fits_a_small_screen_with_everything_open(dock, layers):
    assert dock.align.form.advanced.isCollapsed()
    dock.align.form.advanced.setCollapsed(False)
    driver.pause()
    assert (iface.mainWindow().width(), iface.mainWindow().height()) == (1366, 768)
    assert dock.align.run_button.visibleRegion().boundingRect() == dock.align.run_button.rect()
    assert dock.width() < 460
    driver.screenshot("advanced")


def test_selected_features_only(dock, layers, tmp_path):
    click(dock.align.form.selected_only, QPoint(8, 10))
    assert "no selected features" in driver.run(dock, tmp_path / "run.gpkg")
    layers[1].selectByExpression("bid = 2")
    driver.run(dock)
    assert [row["bid"] for row in records(tmp_path / "run.gpkg")] == [2]


def test_settings_are_remembered(dock, layers, tmp_path):
    driver.type_into(dock.align.form.widgets.by_name["max_shift_m"].lineEdit(), "7")
    driver.type_into(dock.align.form.output.lineEdit(), tmp_path / "run.gpkg")
    driver.close_plugin()
    form = driver.open_plugin().align.form
    assert (form.widgets.settings().max_shift_m, form.output.filePath()) == (7, str(tmp_path / "run.gpkg"))


def test_the_maximum_shift_starts_automatic(dock, layers, tmp_path):
    assert dock.align.form.widgets.by_name["max_shift_m"].text() == "Automatic"
    assert "Registered" in driver.run(dock, tmp_path / "run.gpkg")
    assert RunFile(tmp_path / "run.gpkg").info["settings"]["is_shift_automatic"] is True


@pytest.mark.parametrize(("typed", "kept"), [("10", 10), ("0.5", 0.5), ("auto", "auto"), ("0", "auto")])
def test_a_typed_maximum_shift_is_remembered(dock, typed, kept):
    box = dock.align.form.widgets.by_name["max_shift_m"]
    box.setValue(7)
    driver.type_into(box.lineEdit(), typed)
    driver.close_plugin()
    assert driver.open_plugin().align.form.widgets.settings().max_shift_m == kept


@pytest.mark.parametrize(("stored", "kept"), [("25.0", 25), ("far", "auto")])
def test_a_maximum_shift_that_an_earlier_release_stored_stays(dock, stored, kept):
    driver.close_plugin()
    QgsSettings().setValue("footprintaligner/max_shift_m", stored)
    assert driver.open_plugin().align.form.widgets.settings().max_shift_m == kept


def test_the_maximum_shift_steps_from_automatic_to_ten_and_clears_back(dock):
    widgets = dock.align.form.widgets
    box = widgets.by_name["max_shift_m"]
    QTest.keyClick(box, Qt.Key.Key_Up)
    assert widgets.settings().max_shift_m == 10
    box.setFocus()
    box.clear()
    QTest.keyClick(box, Qt.Key.Key_Tab)
    assert widgets.settings().is_shift_automatic
    assert box.text() == "Automatic"


def test_running_again_replaces_the_layers(dock, layers, tmp_path):
    for _ in range(2):
        assert "Registered" in driver.run(dock, tmp_path / "run.gpkg")
    assert len(QgsProject.instance().mapLayers()) == 6
    assert len(QgsProject.instance().layerTreeRoot().findGroups()) == 1


def test_another_file_is_replaced_only_on_request(dock, layers, town_files):
    before = town_files.truth.read_bytes()
    with driver.answering(driver.NO) as asked:
        driver.run(dock, town_files.truth)
    assert "data that is not a run" in asked[0]
    assert town_files.truth.read_bytes() == before


def test_errors_name_the_cause_and_keep_names_as_text(dock, town_files, tmp_path):
    dsm, far = driver.add_layers(town_files.dsm, saved(table_of([house(9000, 0)]), tmp_path / "far.gpkg"))
    far.setName("<b>far")
    assert "“<b>far” do not overlap" in driver.run(dock)
    driver.screenshot("error")
    dsm.setCrs(QgsCoordinateReferenceSystem())
    assert "“dsm” has no coordinate reference system" in driver.run(dock)


def test_cancel(dock, running):
    driver.screenshot("running")
    click(dock.align.task_bar.cancel_button)
    wait_until(dock.align.run_button.isEnabled)
    assert "Cancelled" in driver.message()
    assert not running.exists()
    assert "bundled" in sys.modules["pygad"].__file__


def test_removing_the_layers_does_not_disturb_the_run(dock, running):
    QgsProject.instance().removeAllMapLayers()
    wait_until(lambda: dock.align.task_bar.task is None)
    assert "in 9 groups" in driver.message()


@pytest.mark.parametrize("interrupt", [lambda: iface.newProject(False), driver.close_plugin])
def test_closing_the_project_or_plugin_ends_the_run(running, interrupt):
    interrupt()
    wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())
    assert not running.exists()
    assert not QgsProject.instance().layerTreeRoot().findGroups()


@pytest.fixture
def far_layer(tmp_path):
    """A town whose footprints lie 30 m east and 12 m south of their houses."""
    town = simulate_town(seed=2, plots=4)
    files = write_town(town, tmp_path / "town")
    shapes = [row["shape"] for row in records(files.truth)]
    driver.add_layers(files.dsm, saved(table_of(shifted(shapes, 30, -12)), tmp_path / "far.gpkg"))


def test_by_default_a_far_layer_is_found_and_can_be_reviewed(dock, far_layer, tmp_path):
    assert "Scene-wide offset: 30." in driver.run(dock, tmp_path / "run.gpkg")
    dock.review.filter.setCurrentText("All groups")
    driver.choose(dock.review, 1)
    driver.press("LLLLLB")  # 1.25 m to the east, and then back onto the roof
    driver.settle()
    driver.screenshot("far-layer")
    driver.press("A")
    rows = records(tmp_path / "run.gpkg")
    assert "adjusted" in {row["status"] for row in rows}
    np.testing.assert_allclose(
        [(row["shift_x_m"], row["shift_y_m"]) for row in rows], [(-30, 12)] * len(rows), atol=0.5
    )


def test_a_limit_that_holds_the_layer_back_is_named(dock, far_layer, tmp_path):
    dock.align.form.widgets.by_name["max_shift_m"].setValue(10)
    message = driver.run(dock, tmp_path / "run.gpkg")
    driver.screenshot("at-limit")
    assert "Run again with a maximum shift of 40 m, or auto." in message
    assert max(row["confidence"] for row in records(tmp_path / "run.gpkg")) < 0.8
