"""Reviewing new shapes: on sheets, by hand, and with the fitter."""

import numpy as np
import pytest
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox
from shapely import affinity

from footprint_aligner.core.io.gdal import backend
from tests.helpers import UTM, VILLAGE, dsm_of, house, iou, records, saved, shifted, table_of
from tests.ui import driver

UNMAPPED = VILLAGE[5]
PHANTOMS = [house(155, 30, 12, 9), house(155, 90, 12, 9)]
SHORT = {0: affinity.scale(VILLAGE[0], 0.8, 1), 10: affinity.scale(VILLAGE[10], 0.85, 0.85)}


@pytest.fixture
def panel(dock, tmp_path, path):
    """A run without proposals, of a village with two outlines too small, one missing and two of nothing."""
    dsm = dsm_of(VILLAGE, 180)
    backend().write_geotiff(tmp_path / "village.tif", dsm.values, dsm.info.transform, UTM)
    drawn = [SHORT.get(at, each) for at, each in enumerate(VILLAGE) if each is not UNMAPPED]
    driver.add_layers(
        tmp_path / "village.tif", saved(table_of(shifted(drawn + PHANTOMS, 2, -3)), tmp_path / "map.gpkg")
    )
    driver.run(dock, path)
    return dock.review


def proposals(path, change):
    return [row for row in records(path, "proposals") if row["change"] == change]


def click_at(shape):
    driver.settle()
    driver.click_building({"shape": shape})
    driver.settle()


def seen(name, answer):
    def look(sheet):
        driver.wait_until(sheet.finish_button.isEnabled)
        driver.screenshot(f"sheet-{name}", sheet)
        answer(sheet)
        driver.click(sheet.finish_button)
        return sheet.windowTitle(), sheet.hint.text()

    return look


def test_proposals_are_found_for_an_open_run_and_each_kind_has_its_own_sheet(panel, path):
    def both_kinds(dialog):
        for box in dialog.findChildren(QCheckBox):
            box.setChecked(True)
        driver.screenshot("find-proposals", dialog)
        driver.click(dialog.ok)

    with driver.answering(both_kinds):
        driver.choose_from(panel.more_button, "Find proposals")
    driver.finish(panel)
    assert "Proposed 2 new shapes and 1 new building, and 2 as gone" in driver.message()
    assert driver.layer_named("Changes of shape").featureCount() == 5
    driver.choose(panel, records(path)[0]["group_id"])
    assert "1 new shape" in panel.reason.text()
    driver.screenshot("group-with-shape")

    panel.filter.setCurrentText("Proposals")
    driver.choose(panel)
    answers = [
        seen("shapes", lambda _: None),
        seen("new", lambda _: None),
        seen("gone", lambda sheet: driver.click(sheet.tiles[0])),
    ]
    with driver.answering(*answers) as asked:
        driver.choose_from(panel.more_button, "Check the selection")
    assert [title.split(": ")[1] for title, _ in asked] == [
        "new shapes",
        "new buildings",
        "buildings that may be gone",
    ]
    assert "still stands" in asked[2][1]
    assert sorted(row["status"] for row in proposals(path, "gone")) == ["accepted", "rejected"]
    assert [row["status"] for row in records(path)[:2]] == ["accepted", "pending"]


def test_a_wall_is_dragged_a_key_fits_the_outline_and_a_click_outlines_a_roof(panel, path):
    building = records(path)[0]
    driver.choose(panel, building["group_id"])
    click_at(building["shape"])
    _, _, east, north = building["shape"].bounds
    on_wall = np.array([east - 4, north])
    driver.screenshot("footprint-handles")
    driver.drag(*(driver.on_map(*(on_wall + np.array([0, step]))) for step in (0, 1, 2)))
    (drawn,) = proposals(path, "reshaped")
    assert drawn["shape"].bounds[3] == pytest.approx(north + 2, abs=0.3)
    assert (drawn["status"], records(path)[0]["status"]) == ("adjusted", "accepted")

    driver.press("W")
    driver.screenshot("fitted")
    assert iou(proposals(path, "reshaped")[0]["shape"], VILLAGE[0]) > 0.92

    driver.choose(panel)
    driver.iface.zoomFull()
    driver.press("M")
    click_at(house(100, 165))
    assert "no roof here" in driver.message()
    click_at(UNMAPPED)
    driver.screenshot("clicked-roof")
    assert iou(proposals(path, "new")[0]["shape"], UNMAPPED) > 0.88
    driver.press([Qt.Key.Key_Escape, *"UUU"])
    assert (panel.roof_button.isChecked(), records(path, "proposals")) == (False, [])
