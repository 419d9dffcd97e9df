"""The robust method with one idea taken out at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from statistics import mean
from typing import Any
from unittest.mock import patch

from footprint_aligner.api import Settings
from footprint_aligner.core.estimate import adjustment, centring, prior, survey
from footprint_aligner.core.evidence import fitted
from footprint_aligner.core.registration import placement

from .accuracy import BLOCK_SCENES
from .scenes import REAL_SCENES, Task, run_trial
from .tables import print_table

PLANTED_CASES = ("traced", "sketched", "scatter")

# Each is the settings to use and the names to replace, so that the product needs no switches.
VARIANTS: dict[str, tuple[Settings, list[tuple[Any, str, Any]]]] = {
    "Everything": (Settings(), []),
    "No direction of fall": (Settings(), [(fitted, "HEIGHT_SUPPORT", {**fitted.HEIGHT_SUPPORT, "fall": 0})]),
    "No tolerant sides in the coarse search": (
        Settings(),
        [(survey, "LOOSE_SHARE", 0), (survey, "HIDDEN_SHARE", 1e-9)],
    ),
    "No estimate of the survey's tempering": (Settings(), [(prior, "TEMPERINGS", {1.0: 0.0})]),
    "No shifts shared in the coarse search": (
        Settings(),
        [(prior, "SPREADS_M", (99.0,) * len(prior.SPREADS_M))],
    ),
    "No chains": (Settings(group_gap_m=0), []),
    "No exclusion": (Settings(), [(placement, "one_block_per_roof", lambda _, belief, __: belief)]),
    "No fine registration": (Settings(), [(placement, "proposed_poses", lambda belief, *_: belief.poses)]),
    "No own shift": (Settings(), [(adjustment, "OWN_SPREADS_M", 0 * adjustment.OWN_SPREADS_M)]),
    "Own shift unchecked": (Settings(), [(adjustment, "OWN_SPREADS_M", 0 * adjustment.OWN_SPREADS_M + 5)]),
    "No centring": (Settings(), [(centring, "STEADYING_M", 1e9)]),
    "No rotation": (Settings(max_rotation_deg=0), []),
}


def ablation(seeds: Sequence[int]) -> None:
    header = ["variant", "real", *PLANTED_CASES, "seconds a scene"]
    print_table("Mean IoU over the scenes, first seed", header, _rows(seeds[0]))
    pattern, genetic = (
        run_trial(Task("delft", "traced", seeds[0], Settings(fine_search=name)))
        for name in ("pattern", "genetic")
    )
    row = [pattern.iou, genetic.iou, f"{genetic.seconds / pattern.seconds:.0f}"]
    print_table("Fine search on `delft`, traced", ["pattern", "genetic", "times as long"], [row])


def _rows(seed: int) -> Iterator[list[object]]:
    columns = [[Task(scene) for scene in REAL_SCENES]]
    columns += [[Task(scene, case, seed) for scene in BLOCK_SCENES] for case in PLANTED_CASES]
    for name, (settings, changes) in VARIANTS.items():
        with ExitStack() as patches:
            for change in changes:
                patches.enter_context(patch.object(*change))
            trials = [[run_trial(replace(task, settings=settings)) for task in tasks] for tasks in columns]
        ious = [mean(each.iou for each in column) for column in trials]
        yield [name, *ious, f"{mean(each.seconds for each in trials[0]):.1f}"]
