"""The command on a city: against a tenth of it, against one worker, and against the last release."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Sequence
from typing import Callable, NamedTuple

from .city import build_city
from .command import LAST_RELEASE, Command, measured, measured_in_turns
from .scenes import scratch_file
from .tables import print_table

BUILDINGS = 100_000
MILLION = 1_000_000
EXPORTS = (".gpkg", ".shp", ".csv")
HEADING = ["buildings", "workers", "seconds", "buildings a second", "against the first row", "memory (MB)"]


class Run(NamedTuple):
    buildings: int
    workers: int
    turn_s: float
    release: str = ""


def scale(_: Sequence[int]) -> None:
    def arguments(run: Run) -> list[object]:
        footprints, dsm = build_city(run.buildings)
        out = scratch_file(f"city-run-{runs.index(run)}.gpkg")
        return ["register", "--footprints", footprints, "--dsm", dsm, "--workers", run.workers, "--out", out]

    runs = [
        Run(BUILDINGS, workers=2, turn_s=1),
        Run(BUILDINGS // 10, workers=2, turn_s=0.2),
        Run(BUILDINGS, workers=1, turn_s=1.8),
        Run(BUILDINGS, workers=2, turn_s=1, release=LAST_RELEASE),
    ]
    print_runs("Registering a city", runs, arguments)


def million(_: Sequence[int]) -> None:
    figures = {}
    for size in (MILLION // 10, MILLION):
        footprints, dsm = build_city(size, as_mosaic=True)
        run = scratch_file(f"mosaic-run-{size}.gpkg")
        inputs = ["--footprints", footprints, "--dsm", dsm, "--workers", 2]
        figures["register", size] = measured("register", *inputs, "--out", run)
    for suffix in EXPORTS:
        out = scratch_file(f"mosaic-export{suffix}")
        figures[f"export {suffix}", MILLION] = measured("export", run, "--accept-above", 0.8, "--out", out)

    tenth_s = figures["register", MILLION // 10][0]
    rows = [
        [f"`{name}`", f"{size:,}", f"{seconds:.0f}", f"{seconds / tenth_s:.1f}", f"{megabytes:,.0f}"]
        for (name, size), (seconds, megabytes) in figures.items()
    ]
    heading = ["command", "buildings", "seconds", "against the first row", "memory (MB)"]
    print_table("A million, on a VRT", heading, rows)
    in_qgis = [sys.executable, "-m", "tools.desktop", "test", "-q", "-s", "benchmarks/large_review.py"]
    subprocess.run(in_qgis, env={**os.environ, "FOOTPRINT_ALIGNER_RUN": str(run)}, check=True)


def print_runs(title: str, runs: Sequence[Run], arguments: Callable[[Run], Sequence[object]]) -> None:
    costs = measured_in_turns([Command(arguments(run), run.release, run.turn_s) for run in runs])
    rows = (
        [
            f"{run.buildings:,}",
            f"{run.workers}, {run.release}" if run.release else run.workers,
            f"{cost.seconds:.0f}",
            f"{run.buildings / cost.seconds:,.0f}",
            f"{cost.seconds / costs[0].seconds:.2f}",
            f"{cost.megabytes:,.0f}",
        ]
        for run, cost in zip(runs, costs)
    )
    print_table(title, HEADING, rows)
