"""How the dock feels, measured in real QGIS: python -m tools.desktop test -s benchmarks/in_desktop.py"""

from __future__ import annotations

import time
from pathlib import Path
from statistics import median
from typing import Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt

from footprint_aligner.core.sample.town import simulate_town, write_town
from tests.helpers import house, planted_run, table_of
from tests.ui import driver

from .tables import print_table


def milliseconds(work: Callable[[], object], repeats: int = 1) -> float:
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        timings.append(1000 * (time.perf_counter() - started))
        driver.pause(100)
    return median(timings)


def review_times(groups: int, folder: Path) -> dict[str, float]:
    driver.iface.mainWindow().setGeometry(0, 0, 1366, 768)
    dock = driver.open_plugin()
    panel, shapes = dock.review, [house(30 * (n % 250), 30 * (n // 250)) for n in range(groups)]
    path = planted_run(table_of(shapes), folder / f"{groups}.gpkg")
    dock.tabs.setCurrentWidget(panel)
    times = {"open": milliseconds(lambda: panel.open(path))}
    driver.press([Qt.Key.Key_Down])
    times["accept and move on"] = milliseconds(lambda: driver.press("A"), 15)
    times["nudge"] = milliseconds(lambda: driver.press("L"), 15)
    times["sort"] = milliseconds(
        lambda: panel.table.sortByColumn(1 + (groups > 500), Qt.SortOrder.DescendingOrder)
    )
    times["select all"] = milliseconds(lambda: (panel.table.selectAll(), panel.table.repaint()))
    times["accept all"] = milliseconds(lambda: panel.do(lambda session: session.accept_above(0)))
    QgsProject.instance().clear()
    return times


def test_review_at_size(tmp_path: Path) -> None:
    driver.iface.mainWindow().activateWindow()
    small, large = review_times(500, tmp_path), review_times(50_000, tmp_path)
    rows = [
        [name, f"{small[name]:.0f}", f"{large[name]:.0f}", f"{large[name] / small[name]:.1f}"]
        for name in small
    ]
    print_table("Reviewing", ["action", "500 groups (ms)", "50,000 groups (ms)", "ratio"], rows)


def test_cancelling(tmp_path: Path) -> None:
    files, dock, rows = write_town(simulate_town(plots=20), tmp_path), driver.open_plugin(), []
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
