"""The robust method with one idea taken out at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from statistics import mean
from typing import Any
from unittest.mock import patch

import numpy as np

from footprint_aligner.api import Settings
from footprint_aligner.core.estimate import calibration, confidence, layer, method, parameters, prior
from footprint_aligner.core.estimate.layer import Start
from footprint_aligner.core.evidence import fitted, photo

from .accuracy import BLOCK_SCENES
from .scenes import REAL_SCENES, Task, Trial, run_trial
from .situations import situation
from .tables import print_table
from .trust import is_sure

Change = tuple[Any, str, Any]  # an object, the name of one of its attributes, and another value for that

PLANTED_CASES = ("traced", "sketched", "scatter", "mixed", "drift")
BROKEN = [
    *(("estate", "estate 0"), ("fifth beyond", "delft"), ("turned", "delft"), ("seams", "jordaan")),
    *(("scaled", "jordaan"), ("foreign", "delft"), ("drawn map", "delft"), ("grey", "berlin")),
    *(("leaning", "guldheden"), ("fifth beyond", "guldheden"), ("fifth beyond", "jordaan")),
    ("foreign", "business_park"),
]


def _tuned(**values: Any) -> list[Change]:
    return [(parameters, name, value) for name, value in values.items()]


def _without_hazard(hazard: str) -> list[Change]:
    never = {name: -99.0 * (name == "constant") for name in calibration.HAZARD_WEIGHTS[hazard]}
    return [(calibration, "HAZARD_WEIGHTS", {**calibration.HAZARD_WEIGHTS, hazard: never})]


def _without_circles(*circles: int) -> list[Change]:
    build = prior.Prior.__init__

    def emptied(self: prior.Prior, weights: np.ndarray, has_say: np.ndarray) -> None:
        build(self, weights * ~np.isin(np.arange(len(weights)), circles)[:, None, None], has_say)

    return [(prior.Prior, "__init__", emptied)]


def _never_staying() -> list[Change]:
    shares = prior.Prior.shares

    def moving(self: prior.Prior, fits: np.ndarray, *others: Any) -> np.ndarray:
        fits[:, prior.STAYING] = 0
        return shares(self, fits, *others)

    return [(prior.Prior, "shares", moving)]


# The names to replace, so that the product needs no switches.
VARIANTS: dict[str, list[Change]] = {
    "Everything": [],
    "No offset, turn or scale of the layer": _tuned(SURPRISE=1e9),
    "No parts of the layer": _tuned(MOST_OFFSETS=1),
    "No direction of fall": [(fitted, "HEIGHT_SUPPORT", {**fitted.HEIGHT_SUPPORT, "fall": 0})],
    "No loose or hidden sides": _tuned(LOOSE_SHARE=0, HIDDEN_SHARE=1e-9),
    "No choice of the likelihood's exponent": _tuned(TEMPERINGS={1.0: 0.0}),
    "No chains": _without_circles(prior.CHAIN),
    "No neighbourhoods": _without_circles(prior.NEIGHBOURHOOD),
    "No other blocks at all": _without_circles(prior.CHAIN, prior.NEIGHBOURHOOD, prior.DISTRICT),
    "No staying": _never_staying(),
    "No distrust of strays": _tuned(STRAY_EXPONENT=1),
    "No fine registration": [(method, "_worth_making", lambda _, coarse, __: coarse.poses.copy())],
    "No rotation": _tuned(TURN_SPREADS=(0, 1e-3)),
    "No noise of the raster": _tuned(PIXEL_NOISE_M=9),
    "No limit on that noise by sharpness": _tuned(NOISE_PER_WIDTH=9),
    "No fitter": _tuned(LOOSE_POSE_M=np.inf),
    "No exclusion": [(method, "one_block_per_roof", lambda _, posterior, __: posterior)],
    "No easing": [(method, "eased", lambda _, poses, *__: poses)],
    "No doubt at a limit": [(confidence.Doubts, "cut_short", lambda doubts, *_: doubts)],
    "No doubt of chance": [
        (layer, "Start", lambda *values: Start(*values)._replace(margins=np.full(len(values[0]), 99)))
    ],
    "No doubt of another roof": _without_hazard("other_roof"),
    "No doubt by a building's own walls": _without_hazard("apart_from_block"),
    "No doubt of a map, a grey photo or lean": [
        (photo, "DRAWN_FLAT_SHARE", 1),
        (photo, "GREY_DECOY_SHARE", 0),
        (photo, "visible_leans", lambda _, __, is_placed, ___: np.zeros(len(is_placed))),
    ],
}


def ablation(seeds: Sequence[int]) -> None:
    header = ["variant", "real", *PLANTED_CASES, "overlaps", "sure and wrong", "when broken"]
    print_table("Mean IoU over the scenes, first seed", header, _rows(seeds[0]))
    pattern, genetic = (
        run_trial(Task("delft", "traced", seeds[0], Settings(fine_search=name)))
        for name in ("pattern", "genetic")
    )
    row = [pattern.iou, genetic.iou, f"{genetic.seconds / pattern.seconds:.0f}"]
    print_table("Fine search on `delft`, traced", ["pattern", "genetic", "times as long"], [row])


def _rows(seed: int) -> Iterator[list[object]]:
    columns = [[Task(scene) for scene in (*REAL_SCENES, "tokyo_togoshi")]]
    columns += [[Task(scene, case, seed) for scene in BLOCK_SCENES] for case in PLANTED_CASES]
    broken = [situation(name, scene, seed) for name, scene in BROKEN]
    broken += [situation("few", scene, draw) for scene in ("jordaan", "minimes") for draw in range(4)]
    for name, changes in VARIANTS.items():
        with ExitStack() as patches:
            for change in changes:
                patches.enter_context(patch.object(*change))
            *trials, of_broken = ([_in_this_process(task) for task in tasks] for tasks in (*columns, broken))
        usual = [each for column in trials for each in column]
        overlaps = sum(building.flag == "overlap" for each in usual for building in each.buildings)
        ious = [mean(each.iou for each in column) for column in trials]
        yield [name, *ious, overlaps, _sure_and_wrong(usual), _sure_and_wrong(of_broken)]


def _in_this_process(task: Task) -> Trial:
    return run_trial(replace(task, settings=Settings(workers=1)))


def _sure_and_wrong(trials: Sequence[Trial]) -> int:
    return sum(
        each.has_place and is_sure(each) and each.error_m > 2 for one in trials for each in one.buildings
    )
