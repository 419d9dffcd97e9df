"""Mean IoU per scene and case."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import mean

from footprint_aligner.api import Settings

from .scenes import CASES, DSM_SCENES, trial
from .tables import print_table


def published(seeds: Sequence[int]) -> None:
    settings = Settings(method="published")
    rows = (
        [scene, *(mean(trial(scene, case, seed, settings).iou for seed in seeds) for case in CASES)]
        for scene in DSM_SCENES
    )
    print_table("Mean IoU, published", ["scene", *CASES], rows)
