"""How the dock feels, measured in real QGIS: python -m tools.desktop test -s benchmarks/in_desktop.py"""

from __future__ import annotations

import time
from pathlib import Path
from statistics import median
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from shapely.ops import unary_union

from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.sample.town import simulate_town, write_town
from tests.helpers import UTM, dsm_of, house, planted_run, saved, shifted, table_of
from tests.ui import driver
from tests.ui.conftest import fresh_qgis  # noqa: F401
from tests.ui.killing import kill_repeatedly

from .tables import print_table

BLOCK_SPACING_M = 210


def milliseconds(work: Callable[[], object], repeats: int = 1) -> float:
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        timings.append(1000 * (time.perf_counter() - started))
        driver.pause(100)
    return median(timings)


def review_times(groups: int, folder: Path) -> dict[str, float]:
    dock = driver.open_plugin()
    panel = dock.review
    shapes = [house(30 * (n % 250), 30 * (n // 250)) for n in range(groups)]
    path = planted_run(table_of(shapes), folder / f"{groups}.gpkg")
    dock.tabs.setCurrentWidget(panel)
    times = {"open": milliseconds(lambda: panel.open(path))}
    panel.filter.setCurrentIndex(0)
    driver.press([Qt.Key.Key_Down])
    times["accept and move on"] = milliseconds(lambda: driver.press("A"), 15)
    times["nudge"] = milliseconds(lambda: driver.press("L"), 15)
    times["sort"] = milliseconds(
        lambda: panel.table.sortByColumn(2 + (groups > 500), Qt.SortOrder.DescendingOrder)
    )
    times["select all"] = milliseconds(lambda: (panel.table.selectAll(), panel.table.repaint()))
    times["accept all"] = milliseconds(
        lambda: panel.do(lambda session: session.review.accept(panel.table.rows.ids))
    )
    QgsProject.instance().clear()
    return times


def test_review_at_size(tmp_path: Path) -> None:
    small = review_times(500, tmp_path)
    print_ratios("Reviewing", "500 groups", small, "50,000 groups", review_times(50_000, tmp_path))


def key_times(buildings: int, folder: Path) -> dict[str, float]:
    """On one of two terraces of this many houses, which winds to and fro. Each time includes painting."""
    dock = driver.open_plugin()
    panel = dock.review
    blocks = [shifted(winding_terrace(buildings), BLOCK_SPACING_M * at, 0) for at in range(2)]
    shapes = [each for block in blocks for each in block]
    dsm = dsm_of(shifted(map(unary_union, blocks), 1, 1), 2 * BLOCK_SPACING_M)
    dsm_path = folder / f"{buildings}.tif"
    backend().write_geotiff(dsm_path, dsm.values, dsm.info.transform, UTM)
    driver.add_layers(dsm_path, saved(table_of(shapes), folder / f"{buildings}.gpkg"))
    driver.run(dock, folder / f"run {buildings}.gpkg")
    assert {len(state.members) for state in panel.session.review.groups.values()} == {buildings}

    def timed(key: Any) -> float:
        driver.settle()
        started = time.perf_counter()
        QTest.keyClick(QApplication.focusWidget(), key)
        driver.iface.mainWindow().repaint()
        return 1000 * (time.perf_counter() - started)

    keys = {
        "first group, not read ahead": Qt.Key.Key_Down,
        "nudge": "l",
        "undo that": "u",
        "best fit": "b",
        "second best": "2",
        "flip": "f",
        "accept and move on": "a",
        "undo and go back": "u",
        "next group": Qt.Key.Key_Down,
        "previous group": Qt.Key.Key_Up,
    }
    rounds = []
    for _ in range(5):
        panel.open(panel.session.path)  # which forgets all that was read
        rounds.append([timed(key) for key in keys.values()])
    QgsProject.instance().clear()
    return dict(zip(keys, map(median, zip(*rounds))))


def winding_terrace(count: int) -> list[Any]:
    """Rows of 24 houses, each joined to the next by one more at alternate ends."""
    shapes = []
    for at in range(count):
        row, column = divmod(at, 25)
        if column < 24:
            shapes.append(house(20 + 7 * column, 20 + 18 * row, 7, 10))
        else:
            shapes.append(house(20 + 7 * 23 * (row % 2), 30 + 18 * row, 7, 8))
    return shapes


def test_keys_on_a_large_block(tmp_path: Path) -> None:
    print_ratios("A key", "a block of 5", key_times(5, tmp_path), "of 500", key_times(500, tmp_path))


def print_ratios(
    title: str, first: str, small: dict[str, float], second: str, large: dict[str, float]
) -> None:
    rows = [
        [name, f"{small[name]:.0f}", f"{large[name]:.0f}", f"{large[name] / small[name]:.1f}"]
        for name in small
    ]
    print_table(title, ["action", f"{first} (ms)", f"{second} (ms)", "ratio"], rows)


def test_killing(tmp_path: Path) -> None:
    kills = kill_repeatedly(tmp_path, at_random=20, at_writes=10)
    rows = []
    for name, some in (("at random", kills[:20]), ("as a write begins", kills[20:])):
        keys, in_a_key, in_a_write, kept = map(sum, zip(*some))
        rows.append([name, *map(str, [len(some), keys, in_a_key, in_a_write, len(some) - kept])])
    header = ["when", "kills", "keys pressed", "kills during a key", "during a write", "decisions lost"]
    print_table("Killing QGIS", header, rows)


def test_cancelling(tmp_path: Path) -> None:
    files = write_town(simulate_town(plots=20), tmp_path)
    dock = driver.open_plugin()
    rows = []
    driver.add_layers(files.dsm, files.footprints)
    for method in ("robust", "published"):
        dock.tabs.setCurrentWidget(dock.align)
        dock.align.form.widgets.by_name["method"].setCurrentText(method)
        driver.click(dock.align.run_button)
        driver.wait_until(lambda: dock.align.task_bar.bar.value() > 10)
        stall = max(milliseconds(lambda: driver.pause(1)) for _ in range(5))
        dock.align.task_bar.cancel()
        wait = milliseconds(lambda: driver.wait_until(lambda: dock.align.task_bar.task is None))
        rows.append([method, f"{stall:.0f}", f"{wait:.0f}"])
    print_table("During a run", ["method", "longest stall of the window (ms)", "cancelling (ms)"], rows)
