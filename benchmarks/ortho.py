"""Accuracy, trust and speed on orthophotos, with errors and a maximum shift of 5 m."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import mean

from footprint_aligner.api import Settings

from .scenes import CASES, Trial, scene_file, trial
from .tables import print_table
from .trust import confident_rows

SCENES = ("banepa", "kampala", "zanzibar", "atlanta")
NEAR = Settings(max_shift_m=5)


def trials(
    scene: str,
    seeds: Sequence[int],
    settings: Settings = NEAR,
    dsm: bool = False,
    ortho: bool = True,
    bands: tuple[int, ...] = (),
) -> list[list[Trial]]:
    rasters = [
        scene_file(scene, name) if wanted else None
        for name, wanted in (("dsm.tif", dsm), ("ortho.tif", ortho))
    ]
    return [[trial(scene, case, seed, settings, *rasters, bands) for seed in seeds] for case in CASES]


def ious(cases: Sequence[Sequence[Trial]]) -> list[float]:
    return [mean(each.iou for each in case) for case in cases]


def accuracy(seeds: Sequence[int]) -> None:
    runs = {f"`{scene}`": trials(scene, seeds) for scene in SCENES}
    pooled = [
        building for cases in runs.values() for case in cases for each in case for building in each.buildings
    ]
    runs["`atlanta`, one band"] = trials("atlanta", seeds, bands=(2,))
    runs["`berlin`, orthophoto"] = trials("berlin", seeds)
    runs["`berlin`, DSM"] = trials("berlin", seeds, dsm=True, ortho=False)
    runs["`berlin`, both"] = trials("berlin", seeds, dsm=True)
    print_table(
        "Mean IoU on orthophotos, robust",
        ["scene", *CASES],
        ([name, *ious(cases)] for name, cases in runs.items()),
    )
    rows = confident_rows("The four scenes", pooled)
    for name in list(runs)[len(SCENES) :]:
        rows += confident_rows(
            name, [building for case in runs[name] for each in case for building in each.buildings]
        )
    print_table("Trust on orthophotos", ["measure", "share"], rows)


def published(seeds: Sequence[int]) -> None:
    rows, totals = [], [0.0, 0.0]
    for scene in SCENES:
        theirs, ours = (
            trials(scene, seeds[:1], Settings(max_shift_m=5, method=m, workers=1))
            for m in ("published", "robust")
        )
        seconds = [mean(case[0].seconds for case in cases) for cases in (theirs, ours)]
        totals = [total + each for total, each in zip(totals, seconds)]
        rows.append([f"`{scene}`", *ious(theirs), f"{seconds[1]:.2f}", f"{seconds[0] / seconds[1]:.0f}"])
    rows.append(["all four", "", "", f"{totals[1]:.2f}", f"{totals[0] / totals[1]:.0f}"])
    print_table(
        "Bulatov's method, first seed, one worker",
        ["scene", *CASES, "robust (s)", "published / robust"],
        rows,
    )
