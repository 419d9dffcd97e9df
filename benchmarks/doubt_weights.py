"""Fitting the model of a building's error, by maximum likelihood.

The examples are real errors, planted ones, and the situations that break an assumption. Each of these has a
fixed share of the weight. Within one, a scene counts by the square root of its number of buildings.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import optimize

from footprint_aligner.api import Settings
from footprint_aligner.core.data.result import SAME_PLACE_M
from footprint_aligner.core.estimate import calibration
from footprint_aligner.core.estimate.confidence import Doubts

from .fitter.folds import fitter_without
from .regression import logistic_weights
from .scenes import ALL_REAL_SCENES, Task, read_buildings, register
from .situations import tasks_of

SEEDS = (101, 102, 103)  # none that figures are reported on
PLANTED_SCENES = ("delft", "business_park", "guldheden", "berlin", "kampala", "zanzibar", "atlanta")
SHARES = {"real": 3, "planted": 2, "few": 1, "seams": 0.5, "fifth beyond": 0.5, "scaled": 0.5, "foreign": 0.2}
FIT_SHARES = {"real": 3, "planted": 1, "fifth beyond": 0.2}  # likewise, for the expected IoU
RINGS_M = np.array([0, 0.25, 0.5, 1, 2, 4, 8, np.inf])  # in which errors are counted
# `confidence` matters more than the size of a small error, and a wrong building more than a right one. So
# each building also counts this many times for being right, or for being wrong. The confidence then errs low.
RIGHT_COUNT = 2.0
WRONG_COUNT = 8.0
LEAST_CHANCE = 1e-4  # of any outcome, so that a wrongly paired building does not decide the fit
RIDGE = 1e-4  # on the squared weights of the clues, which only keeps a useless one from drifting


@dataclass(frozen=True)
class Examples:
    doubts: Doubts
    errors_m: np.ndarray
    ious: np.ndarray
    have_place: np.ndarray  # whether each is so like its true shape that its error means something

    def of(self, chosen: np.ndarray) -> Examples:
        return _combined([self], lambda arrays: arrays[0][chosen])


def fit_doubt_weights(left_out: str = "") -> dict[str, Any]:
    """The values of calibration.py, by name."""
    values = fitted_weights(*_weighted(SHARES, left_out, with_place=True))
    examples, weights = _weighted(FIT_SHARES, left_out, with_place=False)
    with patch.multiple(calibration, **values):
        clues = examples.doubts.fit_clues(examples.doubts.rated()[1])
    return {**values, "FIT_WEIGHTS": logistic_weights(clues, examples.ious, weights)}


def _weighted(shares: Mapping[str, float], left_out: str, with_place: bool) -> tuple[Examples, np.ndarray]:
    parts = []
    weights = []
    for kind, share in shares.items():
        by_scene = [each for scene, each in _examples(kind).items() if scene != left_out]
        by_scene = [each.of(each.have_place) for each in by_scene] if with_place else by_scene
        counts = np.array([len(each.errors_m) for each in by_scene if len(each.errors_m)])
        weights.append(np.repeat(share / np.sqrt(counts) / np.sqrt(counts).sum(), counts))
        parts += by_scene
    return _combined(parts, np.concatenate), np.concatenate(weights) / sum(shares.values())


def fitted_weights(examples: Examples, weights: np.ndarray) -> dict[str, Any]:
    doubts = examples.doubts
    rings = np.searchsorted(RINGS_M, examples.errors_m, "right")
    radii_m = np.column_stack([RINGS_M[rings - 1], RINGS_M[rings], np.full(len(rings), SAME_PLACE_M)])
    is_right = examples.errors_m <= SAME_PLACE_M
    names = {hazard: ["constant", *clues] for hazard, clues in doubts.clues.items()}
    clue_count = sum(map(len, names.values()))

    def unpacked(values: np.ndarray) -> tuple[dict[str, dict[str, float]], dict[str, float]]:
        each = iter(values.tolist())
        hazards = {hazard: {name: next(each) for name in own} for hazard, own in names.items()}
        return hazards, dict(zip(doubts.variances_m2, np.exp(list(each)).tolist()))

    def loss(values: np.ndarray) -> float:
        inner, outer, right = doubts.chances_within(radii_m, *unpacked(values)).T
        of_side = np.log(np.where(is_right, right, 1 - right) + LEAST_CHANCE)
        of_ring = np.log(outer - inner + LEAST_CHANCE)
        penalty = RIDGE * np.square(values[:clue_count]).sum()
        return penalty - weights @ (of_ring + np.where(is_right, RIGHT_COUNT, WRONG_COUNT) * of_side)

    first = [-2.0 * (name == "constant") for own in names.values() for name in own]
    first += [-2.0] * len(doubts.variances_m2)
    best = optimize.minimize(loss, first, method="L-BFGS-B", bounds=[(-8, 8)] * len(first))
    hazards, scales = unpacked(best.x)
    return {
        "HAZARD_WEIGHTS": {each: _rounded(hazards[each], 2) for each in hazards},
        "SCALE_WEIGHTS": _rounded(scales, 4),
    }


def _rounded(weights: Mapping[str, float], decimals: int) -> dict[str, float]:
    return {name: round(value, decimals) for name, value in weights.items()}


def _tasks(kind: str) -> list[Task]:
    if kind == "real":  # The truth of the two left out is their input under one shift, with the same shapes.
        return [Task(scene) for scene in ALL_REAL_SCENES if scene not in ("capitole", "minimes")]
    if kind == "planted":
        return [
            Task(scene, case, SEEDS[0])
            for scene in PLANTED_SCENES
            for case in ("traced", "sketched", "scatter")
        ]
    seeds = {"few": SEEDS, "seams": SEEDS[:2], "fifth beyond": SEEDS[:2]}.get(kind, SEEDS[:1])
    return [replace(task, settings=Settings(max_shift_m="auto")) for task in tasks_of(kind, seeds)]


@cache
def _examples(kind: str) -> dict[str, Examples]:
    """By scene."""
    by_scene: dict[str, list[Examples]] = {}
    for task in _tasks(kind):
        by_scene.setdefault(task.scene, []).extend(_caught(task))
    return {scene: _combined(parts, np.concatenate) for scene, parts in by_scene.items()}


def _caught(task: Task) -> list[Examples]:
    """For each district of a run. The doubts are no part of any output, so they are caught on their way."""
    caught: list[tuple[list[int], Doubts]] = []
    doubts_of = Doubts.of

    def catch(blocks: Any, *others: Any) -> Doubts:
        doubts = doubts_of(blocks, *others)
        caught.append(([each.row for each in blocks.buildings], doubts))
        return doubts

    with patch.object(Doubts, "of", catch), fitter_without(task.scene):
        buildings = read_buildings(task, register(task))
    by_row = {each.row: each for each in buildings if each.is_scored and each.flag != "at_limit"}
    found = []
    for rows, doubts in caught:
        chosen = np.flatnonzero([row in by_row for row in rows])
        own = _combined([doubts], lambda arrays, chosen=chosen: arrays[0][chosen])
        scored = [by_row[rows[at]] for at in chosen]
        errors_m = np.array([each.error_m for each in scored])
        have_place = np.array([each.has_place for each in scored], bool)
        found.append(Examples(own, errors_m, np.array([each.iou for each in scored]), have_place))
    return found


def _combined(parts: Sequence[Any], combine: Any) -> Any:
    """Of several examples, doubts or mappings: one whose arrays are each `combine` of a list of theirs."""
    if isinstance(parts[0], (Examples, Doubts)):
        return type(parts[0])(**_combined([vars(each) for each in parts], combine))
    if isinstance(parts[0], Mapping):
        return {name: _combined([each[name] for each in parts], combine) for name in parts[0]}
    return combine(parts)
