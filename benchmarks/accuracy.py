"""Mean IoU per scene and case."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from statistics import mean

from footprint_aligner.api import Settings

from .degrade import DEGRADATIONS, LIDAR_SCENES, degraded
from .scenes import CASES, DSM_SCENES, trial
from .tables import print_table


def both_cases(scene: str, seeds: Sequence[int], settings: Settings, dsm: Path | None = None) -> list[float]:
    return [mean(trial(scene, case, seed, settings, dsm).iou for seed in seeds) for case in CASES]


def robust(seeds: Sequence[int]) -> None:
    rows = ([scene, *both_cases(scene, seeds, Settings())] for scene in DSM_SCENES)
    print_table("Mean IoU, robust", ["scene", *CASES], rows)


def published(seeds: Sequence[int]) -> None:
    rows = ([scene, *both_cases(scene, seeds, Settings(method="published"))] for scene in DSM_SCENES)
    print_table("Mean IoU, published", ["scene", *CASES], rows)


def degraded_scenes(seeds: Sequence[int]) -> None:
    rows = (
        [name, *(pair(both_cases(scene, seeds, Settings(), degraded(scene, name))) for scene in LIDAR_SCENES)]
        for name in DEGRADATIONS
    )
    print_table("Mean IoU on simulated stereo DSMs, drift / scatter", ["degradation", *LIDAR_SCENES], rows)


def pair(values: Sequence[float]) -> str:
    return " / ".join(f"{value:.2f}" for value in values)
