import shutil
import sqlite3
from contextlib import closing

import pytest
from qgis.core import QgsFeatureRequest, QgsProject
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QAction, QMessageBox, QShortcut, QSpinBox

from footprint_aligner.core.sample.town import simulate_town, write_town
from tests.helpers import ROOT, records, shared
from tests.ui import driver
from tests.ui.driver import click, iface, on_map, press

YES = driver.pressing(QMessageBox.StandardButton.Yes)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.gpkg"


@pytest.fixture
def panel(dock, path, tmp_path):
    files = write_town(simulate_town(plots=3), tmp_path / "town")
    driver.add_layers(files.dsm, files.footprints)
    driver.run(dock, path)
    driver.pause()
    return dock.review


def stored(path, group_id):
    return next(row for row in records(path, "groups") if row["group_id"] == group_id)


def click_terrace(panel, path):
    """Clicks a house in a terrace, and returns it."""
    house = next(row for row in records(path) if row["building"] == "terrace")
    click(iface.mapCanvas().viewport(), on_map(*house["shape"].centroid.coords[0]))
    assert panel.table.current_id == house["group_id"]
    return house


def test_keys_decide_move_on_and_undo(panel, path):
    first, second, third = panel.table.rows.ids[:3]
    confidences = [stored(path, each)["confidence"] for each in panel.table.rows.ids]
    assert confidences == sorted(confidences)
    panel.table.choose(first)
    press("AX")
    assert [stored(path, each)["status"] for each in (first, second, third)] == [
        "accepted",
        "rejected",
        "pending",
    ]
    assert (panel.table.current_id, panel.counts.text()) == (third, "7 of 9 groups left")
    assert iface.mapCanvas().extent().contains(*stored(path, third)["shape"].centroid.coords[0])
    assert iface.mapCanvas().extent().width() < 120
    assert {f["status"] for f in driver.layer_named("Proposed footprints").getFeatures()} == {
        "accepted",
        "rejected",
        "pending",
    }
    press("U")
    assert (stored(path, second)["status"], panel.table.current_id) == ("pending", second)
    press("Y")
    assert stored(path, second)["status"] == "rejected"


def test_our_keys_are_not_qgiss(panel):
    manager = QgsGui.shortcutsManager()
    theirs = [each.shortcut() for each in manager.listActions()] + [
        each.key() for each in manager.listShortcuts()
    ]
    theirs += [each.key() for each in iface.mainWindow().findChildren(QShortcut)]
    theirs += [
        each.shortcut()
        for each in iface.mainWindow().findChildren(QAction)
        if each not in panel.keys.values()
    ]
    assert QKeySequence("S") in theirs
    assert not [key for key in panel.keys if QKeySequence(key) in theirs]
    iface.actionPan().trigger()
    iface.mapCanvas().setFocus()
    panel.table.choose(1)
    press("A")
    assert not panel.session.review.history


def test_flipping_shows_one_outline_at_a_time(panel):
    def shown():
        root = QgsProject.instance().layerTreeRoot()
        return [
            root.findLayer(driver.layer_named(f"{name} footprints")).isVisible()
            for name in ("Original", "Proposed")
        ]

    panel.table.choose(1)
    seen = [shown()]
    for key in "FFA":
        press(key)
        seen.append(shown())
    assert seen == [[True, True], [True, False], [False, True], [True, True]]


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
    press("JJJJB")
    assert change() == pytest.approx([0, 0, 0], abs=0.6)
    press("UUUUUU")
    x, y = group["shape"].centroid.coords[0]
    driver.drag(on_map(x + 15, y), on_map(x + 15, y + 15), Qt.KeyboardModifier.ShiftModifier)
    assert change() == pytest.approx([0, 0, 45], abs=1.5)
    press("N")
    assert stored(path, house["group_id"])["shift_x_m"] == panel.session.found.neighbours.x_m
    assert stored(path, house["group_id"])["status"] == "adjusted"


def test_dragging_beside_the_group_pans(panel):
    before = iface.mapCanvas().center().x()
    driver.drag(QPoint(5, 300), QPoint(105, 300))
    assert iface.mapCanvas().center().x() < before
    assert not panel.session.review.history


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
    assert (len(panel.table.rows.ids), panel.table.current_id) == (9, house["group_id"])


def test_sorting_filtering_and_bulk(panel, path):
    header = panel.table.horizontalHeader()
    click(header.viewport(), QPoint(10, 8))
    sizes = [stored(path, each)["buildings"] for each in panel.table.rows.ids]
    assert sizes == sorted(sizes) != sizes[::-1]
    panel.table.setFocus()
    panel.table.selectAll()
    with driver.answering(YES) as asked:
        press("X")
    assert asked == [f"Reject 9 groups, with {sum(sizes)} buildings?"]
    assert panel.counts.text() == "All 9 groups reviewed"
    iface.mainWindow().activateWindow()
    driver.pause()
    press("U")

    def accept(dialog):
        dialog.findChild(QSpinBox).setValue(90)
        driver.screenshot("confident", dialog)
        click(dialog.ok)
        return dialog.note.text()

    with driver.answering(accept) as asked:
        driver.choose_from(panel.more_button, "Accept confident")
    sure = [row["group_id"] for row in records(path, "groups") if row["confidence"] >= 0.9]
    assert f"accepts {len(sure)} groups" in asked[0]
    panel.filter.setCurrentText("Accepted")
    assert sorted(panel.table.rows.ids) == sure


def test_a_locked_file_gives_a_message_and_keeps_the_decision(panel, path):
    panel.table.choose(1)
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        press("A")
        driver.wait_until(panel.unsaved.isVisible)
        assert "locked" in panel.unsaved.text()
        driver.screenshot("locked")
    driver.wait_until(panel.unsaved.isHidden)
    assert stored(path, 1)["status"] == "accepted"


def test_a_new_run_asks_before_replacing_a_reviewed_one(dock, panel, path):
    panel.table.choose(1)
    press("A")
    with driver.answering(driver.pressing(QMessageBox.StandardButton.No)) as asked:
        driver.run(dock)
    assert "review decisions" in asked[0]
    assert stored(path, 1)["status"] == "accepted"
    with driver.answering(YES):
        driver.run(dock)
    assert (stored(path, 1)["status"], panel.counts.text()) == ("pending", "9 of 9 groups left")


def test_applying_to_the_source_is_one_uncommitted_edit(panel, path, tmp_path):
    layer, source = driver.layer_named("footprints"), tmp_path / "town" / "footprints.gpkg"
    before = records(source)
    house = click_terrace(panel, path)
    press("A")
    with driver.answering(lambda dialog: click(dialog.ok)):
        driver.choose_from(panel.export_button, "Apply")
    assert "Moved 4 of" in driver.message()
    assert (layer.undoStack().count(), len(layer.editBuffer().changedGeometries())) == (1, 4)
    assert bytes(layer.getGeometry(house["fid"]).asWkb()) == house["shape"].wkb
    assert records(source) == before
    layer.undoStack().undo()
    assert not layer.isModified()
    layer.rollBack()


def test_opening_the_file_alone_brings_layers_and_raster(panel, path):
    panel.table.choose(1)
    press("A")
    QgsProject.instance().clear()
    assert panel.hint.isVisible()
    panel.open(path)
    assert (panel.counts.text(), len(QgsProject.instance().mapLayers())) == ("8 of 9 groups left", 5)


def test_london_can_be_reviewed_across_crss(dock, path):
    driver.add_layers(shared("scenes/london/dsm.tif"), shared("scenes/london/osm.geojson"))
    driver.run(dock, path)
    panel = dock.review
    panel.table.choose(panel.table.rows.ids[0])
    driver.screenshot("london-review")
    before = panel.session.state.pose
    press("L")
    assert stored(path, panel.table.current_id)["shift_x_m"] == pytest.approx(before.x_m + 0.25)
    assert iface.mapCanvas().extent().contains(panel.session.map.new.asGeometry().boundingBox())


def test_a_group_of_several_blocks_is_shown_nudged_and_applied_block_by_block(dock, path):
    _, layer = driver.add_layers(shared("scenes/minimes/dsm.tif"), shared("scenes/minimes/mapped.gpkg"))
    copy = layer.materialize(QgsFeatureRequest())
    QgsProject.instance().addMapLayer(copy)
    dock.align.form.footprints.setLayer(copy)
    driver.run(dock, path)
    panel = dock.review
    review = panel.session.review
    with_own_moves = [i for i, each in review.groups.items() if review.file.has_own_move(each.members[0])]
    group_id = max(with_own_moves, key=lambda i: len(review.groups[i].members))
    before = [row for row in records(path) if row["group_id"] == group_id]
    assert len({round(row["rotation_deg"], 3) + round(row["shift_x_m"], 3) for row in before}) > 1
    panel.table.choose(group_id)
    press("L")
    driver.screenshot("several-blocks")
    after = [row for row in records(path) if row["group_id"] == group_id]
    assert [row["shift_x_m"] for row in after] == pytest.approx([row["shift_x_m"] + 0.25 for row in before])
    with driver.answering(lambda dialog: click(dialog.ok)):
        driver.choose_from(panel.export_button, "Apply")
    applied = {each["bid"]: bytes(each.geometry().asWkb()) for each in copy.getFeatures()}
    assert [applied[row["bid"]] for row in after] == [row["shape"].wkb for row in after]
    copy.rollBack()


def test_a_run_of_the_first_format_opens_with_its_history(dock, path):
    shutil.copy(ROOT / "tests/core/run/format_1/run.gpkg", path)
    dock.tabs.setCurrentWidget(dock.review)
    dock.review.open(path)
    assert dock.review.counts.text() == "5 of 10 groups left"
    press("Y")
    driver.screenshot("format-1")
    assert (dock.review.counts.text(), stored(path, 4)["status"]) == ("4 of 10 groups left", "adjusted")
