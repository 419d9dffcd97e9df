"""Orthophotos under planted errors: with a DSM or without, and by the published method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from statistics import mean

from footprint_aligner.api import Settings

from .accuracy import mean_iou
from .scenes import CASES, PHOTO_REACH_M, PHOTO_SCENES, Task, trial
from .tables import print_table
from .trust import is_sure, percent


def accuracy(seeds: Sequence[int]) -> None:
    berlin = Task("berlin", settings=Settings(max_shift_m=PHOTO_REACH_M))
    tasks = {
        "`atlanta`, one band": Task("atlanta", bands=(2,)),
        "`berlin`, orthophoto": replace(berlin, rasters=("ortho.tif",)),
        "`berlin`, DSM": berlin,
        "`berlin`, both": replace(berlin, rasters=("dsm.tif", "ortho.tif")),
    }
    rows = []
    for name, task in tasks.items():
        trials = [trial(replace(task, case=case, seed=seed)) for case in CASES for seed in seeds]
        buildings = [building for each in trials for building in each.buildings if building.has_place]
        ious = [mean_iou(replace(task, case=case), seeds) for case in CASES]
        right = percent(each.error_m <= 2 for each in buildings if is_sure(each))
        rows.append([name, *ious, percent(map(is_sure, buildings)), right])
    print_table("Mean IoU and trust, by raster", ["raster", *CASES, "sure", "of those, within 2 m"], rows)


def published(seeds: Sequence[int]) -> None:
    rows = []
    totals = [0.0, 0.0]
    for scene in PHOTO_SCENES:
        theirs, ours = (
            [trial(Task(scene, case, seeds[0], Settings(method=method, workers=1))) for case in CASES]
            for method in ("published", "robust")
        )
        seconds = [mean(each.seconds for each in trials) for trials in (theirs, ours)]
        totals = [total + each for total, each in zip(totals, seconds)]
        ious = [each.iou for each in theirs]
        rows.append([f"`{scene}`", *ious, f"{seconds[1]:.2f}", f"{seconds[0] / seconds[1]:.0f}"])
    rows.append(["all four", "", "", f"{totals[1]:.2f}", f"{totals[0] / totals[1]:.0f}"])
    print_table(
        "Bulatov's method, first seed, one worker",
        ["scene", *CASES, "robust (s)", "published / robust"],
        rows,
    )
