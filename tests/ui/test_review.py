import shutil
import sqlite3
from contextlib import closing

import pytest
from qgis.core import QgsFeatureRequest, QgsProject
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QLineEdit, QRadioButton, QShortcut, QSpinBox

from footprint_aligner import api
from tests.helpers import ROOT, SOUTH, WEST, records, reprojected, shared, stored
from tests.ui import driver
from tests.ui.driver import click, iface, on_map, press

DOWN, UP, ESCAPE = [Qt.Key.Key_Down], [Qt.Key.Key_Up], [Qt.Key.Key_Escape]
CONTROL = Qt.KeyboardModifier.ControlModifier


def click_terrace(panel, path):
    """Clicks a house in a terrace, and returns it."""
    house = next(row for row in records(path) if row["building"] == "terrace")
    driver.click_building(house)
    assert panel.session.group_id == house["group_id"]
    return house


def test_keys_decide_move_on_and_undo(panel, path):
    first, second, third = panel.table.rows.ids[:3]
    confidences = [stored(path, each)["confidence"] for each in panel.table.rows.ids]
    assert confidences == sorted(confidences)
    driver.choose(panel, first)
    press("AX")
    assert [stored(path, each)["status"] for each in (first, second, third)] == [
        "accepted",
        "rejected",
        "pending",
    ]
    assert (panel.session.group_id, panel.counts.text()) == (third, "7 of 9 groups left")
    assert iface.mapCanvas().extent().contains(*stored(path, third)["shape"].centroid.coords[0])
    assert iface.mapCanvas().extent().width() < 120
    assert {f["status"] for f in driver.layer_named("Proposed footprints").getFeatures()} == {
        "accepted",
        "rejected",
        "pending",
    }
    press("U")
    assert (stored(path, second)["status"], panel.session.group_id) == ("pending", second)
    press("Y")
    assert stored(path, second)["status"] == "rejected"


def test_a_long_group_number_is_shown_whole(panel):
    table = panel.table
    usual = table.columnWidth(0)
    groups = table.rows.groups
    table.list_groups({123_456: next(iter(groups.values()))})
    assert usual < table.fontMetrics().horizontalAdvance("123456") < table.columnWidth(0)
    table.list_groups(groups)
    assert table.columnWidth(0) == usual


def test_our_keys_are_not_qgiss(panel):
    manager = QgsGui.shortcutsManager()
    theirs = [each.shortcut() for each in manager.listActions()] + [
        each.key() for each in manager.listShortcuts()
    ]
    theirs += [each.key() for each in iface.mainWindow().findChildren(QShortcut)]
    theirs += [each.shortcut() for each in iface.mainWindow().findChildren(QAction)]
    assert QKeySequence("S") in theirs
    assert not [key for key in [*panel.commands, "H"] if len(key) == 1 and QKeySequence(key) in theirs]
    iface.actionPan().trigger()
    iface.mapCanvas().setFocus()
    driver.choose(panel, 1)
    press("A")
    assert not panel.session.review.can_undo


def test_dragging_turning_nudging_and_snapping(panel, path):
    house = click_terrace(panel, path)
    group, (x, y) = stored(path, house["group_id"]), house["shape"].centroid.coords[0]

    def change():
        now = stored(path, house["group_id"])
        return [now[name] - group[name] for name in ("shift_x_m", "shift_y_m", "rotation_deg")]

    press("LLIQ")
    assert change() == pytest.approx([0.5, 0.25, 0.5])
    press("UUUU")
    driver.drag(on_map(x, y), on_map(x + 2.5, y - 1.5))
    assert change() == pytest.approx([2.5, -1.5, 0], abs=0.35)
    press("JJJJBA")
    driver.choose(panel, house["group_id"])
    assert change() == pytest.approx([0, 0, 0], abs=0.6)
    press("UUUUUU")
    x, y = group["shape"].centroid.coords[0]
    driver.drag(on_map(x + 15, y), on_map(x + 15, y + 15), modifier=Qt.KeyboardModifier.ShiftModifier)
    assert change() == pytest.approx([0, 0, 45], abs=1.5)
    assert stored(path, house["group_id"])["status"] == "adjusted"


def test_dragging_beside_the_group_pans(panel):
    before = iface.mapCanvas().center().x()
    driver.drag(QPoint(5, 300), QPoint(105, 300))
    assert iface.mapCanvas().center().x() < before
    assert not panel.session.review.can_undo


def test_detaching_a_building(panel, path):
    house = click_terrace(panel, path)
    press("DLL")
    rows = records(path)
    alone = rows[house["building_no"] - 1]
    assert (alone["group_id"], alone["status"]) == (10, "adjusted")
    assert alone["shape"].centroid.x == pytest.approx(house["shape"].centroid.x + 0.5, abs=1e-6)
    assert [row["status"] for row in rows if row["group_id"] == house["group_id"]] == ["pending"] * 3
    driver.screenshot("detached")
    press("UUU")
    assert (len(panel.table.rows.ids), panel.session.group_id) == (9, house["group_id"])


def test_sorting_filtering_and_bulk(panel, path):
    header = panel.table.horizontalHeader()
    click(header.viewport(), QPoint(header.sectionPosition(1) + 10, 8))
    sizes = [stored(path, each)["buildings"] for each in panel.table.rows.ids]
    assert sizes == sorted(sizes) != sizes[::-1]
    panel.table.setFocus()
    panel.table.selectAll()
    with driver.answering(driver.YES) as asked:
        press("X")
    assert asked == [f"Reject 9 groups, with {sum(sizes)} buildings?"]
    assert panel.counts.text() == "All 9 groups reviewed"
    press("U")

    panel.filter.setCurrentText("Pending")
    assert len(panel.table.rows.ids) == 9


def test_keys_work_after_a_click_in_the_layers_panel_or_on_the_map(panel, path):
    first, second, third = panel.table.rows.ids[:3]
    driver.click_layer("dsm")
    press([*DOWN, "A"])
    assert (stored(path, first)["status"], panel.session.group_id) == ("accepted", second)
    click(iface.mapCanvas().viewport(), QPoint(3, 3))
    iface.mapCanvas().setFocus()
    press(DOWN)
    assert panel.session.group_id == third
    press(UP)
    assert panel.session.group_id == second
    locator = next(
        each for each in iface.mainWindow().findChildren(QLineEdit) if "locate" in each.placeholderText()
    )
    locator.setFocus()
    press("X")
    assert (locator.text(), stored(path, second)["status"]) == ("x", "pending")
    locator.clear()


def test_control_z_is_the_reviews_only_while_it_has_the_focus(panel, path):
    layer = driver.layer_named("footprints")
    iface.setActiveLayer(layer)
    layer.startEditing()
    layer.deleteFeature(1)
    driver.choose(panel, 1)
    press("A")
    press("Z", CONTROL)
    assert (stored(path, 1)["status"], layer.isModified()) == ("pending", True)
    press("Z", CONTROL | Qt.KeyboardModifier.ShiftModifier)
    driver.click_layer("footprints")
    press("Z", CONTROL)
    assert (stored(path, 1)["status"], layer.isModified()) == ("accepted", False)
    layer.rollBack()


def test_escape_cancels_a_drag(panel, path):
    x, y = click_terrace(panel, path)["shape"].centroid.coords[0]
    before = panel.session.pose
    driver.hold_and_move([on_map(x, y), on_map(x + 5, y)])
    assert panel.session.map.drawing.pose.x_m == pytest.approx(before.x_m + 5, abs=0.4)
    press(ESCAPE)
    driver.release(on_map(x + 5, y))
    assert (panel.session.map.drawing.pose, panel.session.review.can_undo) == (before, False)


@pytest.mark.parametrize("key", "2NB")
def test_trying_a_place_is_no_decision_until_it_is_accepted(panel, path, key):
    driver.choose(panel, 1)
    press("LLL")
    before, found = records(path), panel.session.pose
    for way_back in (ESCAPE, "U", DOWN + UP):
        press(key)
        tried = panel.session.map.drawing.pose
        assert tried != found
        assert "A accepts it" in panel.reason.text()
        press(way_back)
        assert (panel.session.map.drawing.pose, records(path)) == (found, before)
    press(key + "A")
    assert (stored(path, 1)["shift_x_m"], stored(path, 1)["status"]) == (tried.x_m, "adjusted")
    assert len(panel.session.review.state.history) == 4


def test_the_best_fit_is_within_two_metres(panel, path):
    driver.choose(panel, 1)
    press("L" * 12)
    before = stored(path, 1)["shape"]
    press("BA")
    assert 1.5 < stored(path, 1)["shape"].hausdorff_distance(before) <= 2.001


def test_a_skipped_group_waits_for_the_next_round(panel, path):
    first, *others = panel.table.rows.ids
    press([*DOWN, "P", *"A" * len(others)])
    assert (panel.session.group_id, stored(path, first)["status"]) == (None, "pending")
    assert [panel.table.rows.index(0, column).data() for column in (0, 6)] == [str(first), "skipped"]


def test_the_rejected_can_be_gone_through_again(panel, path):
    panel.do(lambda session: session.review.reject([1, 2, 3]))
    panel.filter.setCurrentText("Rejected")
    press([*DOWN, *"LAXA"])
    assert [stored(path, each)["status"] for each in panel.table.rows.ids] == [
        "adjusted",
        "rejected",
        "accepted",
    ]


def test_a_note_is_kept_with_its_group_and_stays_text(panel, path):
    driver.choose(panel, 2)
    press("C")
    QTest.keyClicks(QApplication.focusWidget(), "<b>ask A & X")
    driver.choose(panel, 3)
    assert (panel.note.text(), stored(path, 2)["status"]) == ("", "pending")
    panel.open(path)
    panel.filter.setCurrentText("With a note")
    press(DOWN)
    driver.screenshot("note")
    assert (panel.table.rows.ids, panel.note.text()) == ([2], "<b>ask A & X")
    assert "&lt;b&gt;" in panel.table.rows.index(0, 0).data(Qt.ItemDataRole.ToolTipRole)


@pytest.mark.parametrize("by_button", [False, True])
def test_a_lasso_selects_the_groups_in_it(panel, path, by_button):
    west = [row for row in records(path) if row["shape"].centroid.x < WEST + 68]
    corners = [on_map(WEST + x, SOUTH + y) for x, y in ((5, 5), (68, 5), (68, 178), (5, 178))]
    if by_button:
        click(panel.lasso_button)
    driver.drag(*corners, modifier=Qt.KeyboardModifier.NoModifier if by_button else CONTROL)
    driver.screenshot("lasso")
    assert set(panel.table.selected_ids()) == {row["group_id"] for row in west}
    assert driver.layer_named("Proposed footprints").selectedFeatureCount() == len(west)
    with driver.answering(driver.YES):
        press("X")
    assert sum(row["status"] == "rejected" for row in records(path)) == len(west)


@pytest.mark.parametrize("whole_groups", [False, True])
def test_accepting_by_confidence_names_its_rule_and_can_match_the_command(dock, path, tmp_path, whole_groups):
    driver.add_layers(shared("scenes/london/dsm.tif"), shared("scenes/london/osm.geojson"))
    driver.run(dock, path)
    by_command = api.export(path, out=tmp_path / "command.gpkg", accept_above=0.95).moved

    def accept(dialog):
        dialog.findChild(QSpinBox).setValue(95)
        dialog.findChildren(QRadioButton)[whole_groups].click()
        driver.screenshot("confident", dialog)
        click(dialog.ok)
        return dialog.note.text()

    with driver.answering(accept) as said:
        driver.choose_from(dock.review.more_button, "Accept by confidence")
    accepted = sum(row["status"] == "accepted" for row in records(path))
    assert f"accepts {accepted} pending buildings" in said[0]
    by_dock = api.export(path, out=tmp_path / "dock.gpkg").moved
    assert by_dock < by_command if whole_groups else by_dock == by_command


def test_refitting_is_one_step_in_the_background(panel, path):
    click(panel.refit_button)
    assert "at least 3 groups" in driver.message()
    for group_id in range(1, 6):
        driver.choose(panel, group_id)
        press("L" * 6)
    before = stored(path, 9)
    click(panel.refit_button)
    assert panel.task_bar.isVisible()
    press("A")  # the review rests meanwhile
    driver.finish(panel)
    driver.screenshot("refitted")
    assert "moved 4 pending groups" in driver.message()
    assert stored(path, 9)["shift_x_m"] == pytest.approx(before["shift_x_m"] + 1.5, abs=0.01)
    assert (stored(path, 9)["status"], panel.counts.text()) == ("pending", "4 of 9 groups left")
    press("U")
    assert (stored(path, 9)["shift_x_m"], driver.message()) == (
        before["shift_x_m"],
        "Undid a step on 4 groups.",
    )


def test_a_locked_file_gives_a_message_and_keeps_the_decision(panel, path):
    driver.choose(panel, 1)
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        press("A")
        driver.wait_until(panel.unsaved.isVisible)
        assert "locked" in panel.unsaved.text()
        driver.screenshot("locked")
    driver.wait_until(panel.unsaved.isHidden)
    assert stored(path, 1)["status"] == "accepted"


def test_opening_the_file_alone_brings_layers_and_raster(panel, path):
    driver.choose(panel, 1)
    press("A")
    QgsProject.instance().clear()
    assert panel.hint.isVisible()
    panel.open(path)
    assert (panel.counts.text(), len(QgsProject.instance().mapLayers())) == ("8 of 9 groups left", 5)


def test_london_can_be_reviewed_across_crss(dock, path):
    driver.add_layers(shared("scenes/london/dsm.tif"), shared("scenes/london/osm.geojson"))
    driver.run(dock, path)
    panel = dock.review
    driver.choose(panel, panel.table.rows.ids[0])
    driver.screenshot("london-review")
    before = panel.session.state.pose
    press("L")
    assert stored(path, panel.session.group_id)["shift_x_m"] == pytest.approx(before.x_m + 0.25)
    middle = reprojected(
        stored(path, panel.session.group_id)["shape"],
        iface.mapCanvas().mapSettings().destinationCrs().authid(),
        4326,
    ).centroid
    assert iface.mapCanvas().extent().contains(middle.x, middle.y)


def test_a_group_of_several_blocks_is_shown_nudged_and_applied_block_by_block(dock, path, tmp_path):
    mapped = shutil.copyfile(shared("scenes/minimes/mapped.gpkg"), tmp_path / "mapped.gpkg")
    _, layer = driver.add_layers(shared("scenes/minimes/dsm.tif"), mapped)
    copy = layer.materialize(QgsFeatureRequest())
    QgsProject.instance().addMapLayer(copy)
    dock.align.form.footprints.setLayer(copy)
    driver.run(dock, path)
    panel = dock.review
    review = panel.session.review
    with_own_moves = [i for i, each in review.groups.items() if review.file.have_own_moves(each.members)[0]]
    group_id = max(with_own_moves, key=lambda i: len(review.groups[i].members))
    before = [row for row in records(path) if row["group_id"] == group_id]
    assert len({round(row["rotation_deg"], 3) + round(row["shift_x_m"], 3) for row in before}) > 1
    driver.choose(panel, group_id)
    press("L")
    driver.screenshot("several-blocks")
    after = [row for row in records(path) if row["group_id"] == group_id]
    assert [row["shift_x_m"] for row in after] == pytest.approx([row["shift_x_m"] + 0.25 for row in before])
    with driver.answering(lambda dialog: click(dialog.ok)):
        driver.choose_from(panel.export_button, "Apply")
    driver.finish(panel)
    applied = {each["bid"]: bytes(each.geometry().asWkb()) for each in copy.getFeatures()}
    assert [applied[row["bid"]] for row in after] == [row["shape"].wkb for row in after]
    copy.rollBack()


def test_a_run_of_the_first_format_opens_with_its_history(dock, path):
    shutil.copy(ROOT / "tests/core/run/format_1/run.gpkg", path)
    dock.tabs.setCurrentWidget(dock.review)
    dock.review.open(path)
    assert dock.review.counts.text() == "5 of 10 left"
    press("Y")
    driver.screenshot("format-1")
    assert (dock.review.counts.text(), stored(path, 4)["status"]) == ("4 of 10 left", "adjusted")
