"""Time and memory of the command on a city, and on a tenth of it."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Sequence

from footprint_aligner.core.io.vector import read_vector

from .city import build_city
from .scenes import scratch_file
from .tables import print_table

_PEAK = """
import sys
from footprint_aligner.cli.main import main
code = main(sys.argv[1:])
print(open("/proc/self/status").read())
sys.exit(code)
"""


def measured(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of the command, in a process of its own."""
    started = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", _PEAK, *map(str, arguments)], text=True)
    return time.perf_counter() - started, int(printed.partition("VmHWM:")[2].split()[0]) / 1024


def scale(_: Sequence[int]) -> None:
    rows = []
    first = 0.0
    for size in (10_000, 100_000):
        footprints, dsm = build_city(size)
        count = len(read_vector(footprints).rows)
        seconds, megabytes = measured(
            "register",
            "--footprints",
            footprints,
            "--dsm",
            dsm,
            "--out",
            scratch_file("city.gpkg"),
            "--workers",
            2,
        )
        first = first or seconds
        rows.append(
            [
                f"{count:,}",
                f"{seconds:.0f}",
                f"{seconds / first:.1f}",
                f"{count / seconds:,.0f}",
                f"{megabytes:,.0f}",
            ]
        )
    print_table(
        "Scale, 2 workers",
        ["buildings", "seconds", "against the first", "buildings a second", "peak memory (MB)"],
        rows,
    )
