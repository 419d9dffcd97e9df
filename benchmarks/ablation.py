"""The robust method with one idea taken out at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from statistics import mean
from typing import Any
from unittest.mock import patch

import numpy as np

from footprint_aligner.api import Settings
from footprint_aligner.core.evidence import edge_fit, height
from footprint_aligner.core.registration.robust import method as robust
from footprint_aligner.core.registration.robust import settle, survey
from footprint_aligner.core.registration.robust.consensus import Consensus

from .degrade import LIDAR_SCENES, degraded
from .scenes import CASES, DSM_SCENES, trial
from .tables import print_table

SEEDS_USED = 2

# Each is the settings to use and the constants to replace, so that the product needs no switches.
VARIANTS: dict[str, tuple[Settings, list[tuple[Any, str, Any]]]] = {
    "everything": (Settings(), []),
    "no direction of fall": (Settings(), [(height, "FALL_WEIGHT", 1e-3)]),
    "no raised inside, low outside": (
        Settings(),
        [(height, "RAISED_INSIDE_WEIGHT", 1e-3), (height, "RAISED_OUTSIDE_WEIGHT", 0)],
    ),
    "no penalty on curved crowns": (Settings(), [(height, "CURVED_INSIDE_WEIGHT", 0)]),
    "no closing of wall shadows": (Settings(), [(height, "GAP_REACH_M", 0)]),
    "no neighbours": (
        Settings(),
        [(robust, "find_consensus", lambda found, grid, _: Consensus.none(grid, len(found)))],
    ),
    "no splitting": (Settings(), [(survey, "DISAGREEMENT", 1e9)]),
    "no fine search": (Settings(), [(settle, "search_pattern", lambda _, start, __: start)]),
    "no allowance for fattening": (Settings(), [(edge_fit, "SWELLS_M", np.zeros(1))]),
    "no rotation": (Settings(max_rotation_deg=0), []),
    "no caution": (
        Settings(),
        [(settle, name, -math.inf) for name in ("CLEAR_TURN", "CLEAR_NUDGE", "CLEAR_MOVE")],
    ),
    "genetic fine search": (Settings(fine_search="genetic"), []),
}


def ablation(seeds: Sequence[int]) -> None:
    header = ["variant", *CASES, "aligned", "stereo 1 m, scatter", "seconds a scene"]
    print_table(f"Mean IoU over the scenes, first {SEEDS_USED} seeds", header, _rows(seeds[:SEEDS_USED]))


def _rows(seeds: Sequence[int]) -> Iterator[list[object]]:
    run = trial.__wrapped__  # the cache knows nothing of the patches
    for name, (settings, changes) in VARIANTS.items():
        with ExitStack() as patches:
            for change in changes:
                patches.enter_context(patch.object(*change))
            columns = [
                [run(scene, case, seed, settings) for scene in DSM_SCENES for seed in seeds] for case in CASES
            ]
            columns.append([run(scene, "aligned", 1, settings) for scene in DSM_SCENES])
            columns.append(
                [
                    run(s, "scatter", seed, settings, degraded(s, "stereo 1 m"))
                    for s in LIDAR_SCENES
                    for seed in seeds
                ]
            )
        yield [
            name,
            *(mean(each.iou for each in column) for column in columns),
            f"{mean(each.seconds for each in columns[0]):.1f}",
        ]
