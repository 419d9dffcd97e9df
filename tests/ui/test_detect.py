import numpy as np
import processing
import pytest
from qgis.core import QgsPointXY, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

from footprint_aligner import api
from footprint_aligner.core.io.vector import read_vector
from tests.helpers import records, saved
from tests.ui import driver


def lacking_one(town_files, tmp_path):
    table = read_vector(town_files.footprints)
    kept = [row for row, use in enumerate(table.column("building")) if use != "hall"]
    assert len(kept) == len(table.rows) - 1
    return saved(table.subset(kept), tmp_path / "mapped.gpkg")


@pytest.fixture
def proposal(dock, town_files, tmp_path, path):
    """Reads the one proposal of a run, which is chosen in the review."""
    driver.add_layers(town_files.dsm, lacking_one(town_files, tmp_path))
    dock.align.form.widgets.by_name["find_changes"].setChecked(True)
    driver.run(dock, path)
    (found,) = records(path, "proposals")
    driver.choose(dock.review, found["group_id"])
    return lambda: records(path, "proposals")[0]


def corners_of(row):
    return np.array(row["shape"].geoms[0].exterior.coords)[:-1]


def test_a_missing_building_is_proposed_accepted_and_exported(proposal, path, tmp_path):
    driver.screenshot("proposal")
    driver.press("A")
    assert proposal()["status"] == "accepted"
    api.export(path, out=tmp_path / "out.gpkg")
    exported = records(tmp_path / "out.gpkg")[-1]
    assert (exported["change"], exported["building"]) == ("new", "yes")


def test_a_proposal_is_moved_and_its_corners_are_edited(proposal):
    found = corners_of(proposal())
    centre = found.mean(axis=0)
    driver.drag(*(driver.on_map(*(centre + np.array([east, 0]))) for east in (0, 2, 3)))
    moved = corners_of(proposal())
    assert moved == pytest.approx(found + np.array([3, 0]), abs=0.3)

    driver.settle()
    end = moved[0] + np.array([-2, 3])
    driver.hold_and_move([driver.on_map(*moved[0]), driver.on_map(*end)])
    driver.screenshot("proposal-edited")
    driver.release(driver.on_map(*end))
    assert corners_of(proposal()) == pytest.approx(np.vstack([end, moved[1:]]), abs=0.3)

    driver.settle()
    on_wall = driver.on_map(*moved[1:3].mean(axis=0))
    QTest.mouseDClick(driver.iface.mapCanvas().viewport(), Qt.MouseButton.LeftButton, pos=on_wall)
    assert (len(corners_of(proposal())), proposal()["status"]) == (len(found) + 1, "adjusted")

    driver.press("ZZZ", Qt.KeyboardModifier.ControlModifier)
    assert corners_of(proposal()) == pytest.approx(found, abs=1e-6)


def test_the_probability_becomes_a_layer_that_a_new_run_replaces(dock, files, path):
    dsm, _ = driver.add_layers(files.dsm, files.footprints)
    dock.align.form.widgets.by_name["keep_probability"].setChecked(True)
    assert "On those held out it is good" in driver.run(dock, path)
    driver.run(dock)
    driver.screenshot("probability")
    provider = driver.layer_named("Building probability").dataProvider()
    (hall,) = (row["shape"] for row in records(files.truth) if row["building"] == "hall")
    assert provider.sample(QgsPointXY(*hall.centroid.coords[0]), 1)[0] > 80
    assert dock.align.form.dsm.currentLayer() is dsm


def test_the_algorithm_learns_and_saves_its_probability(files, tmp_path):
    values = {"DSM": str(files.dsm), "LEARN_FROM": str(files.truth)}
    outputs = {"OUTPUT": str(tmp_path / "found.gpkg"), "SAVE_PROBABILITY": str(tmp_path / "chance.tif")}
    result = processing.runAndLoadResults("footprintaligner:detect", {**values, **outputs})
    assert "Learned this scene's buildings" in result["SUMMARY"]
    assert sorted(type(each).__name__ for each in QgsProject.instance().mapLayers().values()) == [
        "QgsRasterLayer",
        "QgsVectorLayer",
    ]


def test_the_algorithm_loads_what_it_finds(town_files, tmp_path):
    values = {"DSM": str(town_files.dsm), "OUTPUT": str(tmp_path / "found.gpkg")}
    processing.runAndLoadResults("footprintaligner:detect", values)
    (hall,) = (row["shape"] for row in records(town_files.truth) if row["building"] == "hall")
    found = [each.geometry() for each in driver.layer_named("found").getFeatures()]
    assert any(each.contains(QgsPointXY(*hall.centroid.coords[0])) for each in found)
    QgsProject.instance().clear()
    assert (
        "0 new"
        in processing.run("footprintaligner:detect", {**values, "KNOWN": str(town_files.truth)})["SUMMARY"]
    )
