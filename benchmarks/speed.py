"""Times, as ratios within one run."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from typing import Callable

import numpy as np
from scipy import ndimage

from footprint_aligner import api
from footprint_aligner.core.io.raster import RasterFile

from .city import build_city
from .scenes import DSM_SCENES, displaced, scene_file, scratch_file
from .tables import print_table

REPEATS = 3


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    """The least of several timings, which is the one least disturbed."""
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        timings.append(time.perf_counter() - started)
    return min(timings)


def speed(seeds: Sequence[int]) -> None:
    def read_and_blur(scene: str) -> None:
        with RasterFile(scene_file(scene, "dsm.tif")) as dsm:
            ndimage.gaussian_filter(dsm.read(0, 0, dsm.info.width, dsm.info.height), 1.1, truncate=2 / 1.1)

    def register(scene: str, method: str) -> None:
        settings = api.Settings(method=method, workers=1)
        dsm = scene_file(scene, "dsm.tif")
        api.register(
            displaced(scene, "drift", seeds[0]), dsm=dsm, out=scratch_file("run.gpkg"), settings=settings
        )

    times = np.array(
        [
            (
                seconds(partial(read_and_blur, s)),
                seconds(partial(register, s, "robust")),
                seconds(partial(register, s, "published"), 1),
            )
            for s in DSM_SCENES
        ]
    )
    rows = [
        [name, f"{ours:.2f}", f"{theirs / ours:.0f}", f"{ours / floor:.0f}"]
        for name, (floor, ours, theirs) in zip([*DSM_SCENES, "all five"], [*times, times.sum(axis=0)])
    ]
    print_table(
        "Speed, one worker", ["scene", "robust (s)", "published / robust", "robust / read and blur"], rows
    )


def threads(_: Sequence[int]) -> None:
    footprints, dsm = build_city(5000)
    rows = []
    for max_shift_m in (10, 40):
        register = partial(api.register, footprints, dsm=dsm, out=scratch_file("run.gpkg"))
        one, two = (
            seconds(partial(register, settings=api.Settings(max_shift_m=max_shift_m, workers=n)))
            for n in (1, 2)
        )
        rows.append([max_shift_m, f"{one:.1f}", f"{one / two:.2f}"])
    print_table(
        "Threads, on 5,000 buildings", ["maximum shift (m)", "1 worker (s)", "gain of 2 workers"], rows
    )
