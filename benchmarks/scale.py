"""The command on a city: against a tenth of it, against one worker, and against the first release."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Sequence

from .city import build_city
from .command import measured
from .scenes import scratch_file
from .tables import print_table

BUILDINGS = 100_000
MILLION = 1_000_000
EXPORTS = (".gpkg", ".shp", ".csv")
HEADING = ["buildings", "workers", "seconds", "buildings a second", "against the first row", "memory (MB)"]


def scale(_: Sequence[int]) -> None:
    def register(size: int, workers: int, is_first_release: bool = False) -> tuple[float, float]:
        footprints, dsm = build_city(size)
        inputs = ["--footprints", footprints, "--dsm", dsm, "--workers", workers]
        out = scratch_file(f"city-run-{size}-{workers}-{is_first_release}.gpkg")
        return measured("register", *inputs, "--out", out, of_first_release=is_first_release)

    runs = [(BUILDINGS, 2, False), (BUILDINGS // 10, 2, False), (BUILDINGS, 1, False), (BUILDINGS, 2, True)]
    print_runs("Registering a city", runs, [register(*run) for run in runs])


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


def print_runs(
    title: str, runs: Sequence[tuple[int, int, bool]], figures: Sequence[tuple[float, float]]
) -> None:
    """A run is its buildings, its workers, and whether it is of the first release."""
    rows = (
        [
            f"{size:,}",
            f"{workers}, first release" if is_first_release else workers,
            f"{seconds:.0f}",
            f"{size / seconds:,.0f}",
            f"{seconds / figures[0][0]:.2f}",
            f"{megabytes:,.0f}",
        ]
        for (size, workers, is_first_release), (seconds, megabytes) in zip(runs, figures)
    )
    print_table(title, HEADING, rows)
