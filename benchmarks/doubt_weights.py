"""Fitting how much each reason for doubt adds to a building's error, by maximum likelihood.

Real errors count for half and planted ones for half, and within each every scene counts the same.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from statistics import fmean
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import optimize

from footprint_aligner.core.estimate import calibration, confidence
from footprint_aligner.core.registration import placement

from .scenes import REAL_SCENES, Task, read_buildings, register

SEED = 101  # none that figures are reported on
PLANTED = [
    Task(scene, case, SEED)
    for scene in ("delft", "business_park", "guldheden", "berlin", "kampala", "zanzibar", "atlanta")
    for case in ("traced", "sketched", "scatter")
]
# The truth of `capitole` and `minimes` is their input under one shift, so it has no errors of shape.
REAL = [Task(scene) for scene in REAL_SCENES if scene not in ("capitole", "minimes")]
LEAST_CHANCE = 1e-4  # of any ring, so that a wrongly paired building does not decide the fit


@dataclass(frozen=True)
class Errors:
    doubts: confidence.Doubts
    chosen: np.ndarray  # the positions among those of the buildings that have a known place
    rings: np.ndarray  # for each of these, the first of the radii that holds its error


def fit_doubt_weights(left_out: str = "") -> dict[str, float]:
    names = list(calibration.DOUBT_WEIGHTS)
    halves = [[_errors(task) for task in tasks if task.scene != left_out] for tasks in (REAL, PLANTED)]

    def loss(log_weights: np.ndarray) -> float:
        weights = dict(zip(names, np.exp(log_weights)))
        return -sum(fmean([_log_likelihood(run, weights) for run in half]) for half in halves)

    best = optimize.minimize(
        loss, np.full(len(names), -1.0), method="L-BFGS-B", bounds=[(-7, 3)] * len(names)
    )
    return dict(zip(names, np.exp(best.x).round(3).tolist()))


def _log_likelihood(districts: list[Errors], weights: dict[str, float]) -> float:
    chances = [
        np.diff(each.doubts.chances_within(weights), prepend=0)[each.chosen, each.rings] for each in districts
    ]
    return float(np.log(np.concatenate(chances) + LEAST_CHANCE).mean())


@cache
def _errors(task: Task) -> list[Errors]:
    """For each district of a run. The doubts are no part of any output, so they are caught on their way."""
    caught: list[tuple[list[int], confidence.Doubts]] = []
    doubts_of = confidence.Doubts.of

    def catch(district: Any, *others: Any) -> confidence.Doubts:
        rows = [member.row for block in district.blocks for member in block.members]
        caught.append((rows, doubts_of(district, *others)))
        return caught[-1][1]

    with patch.object(placement.Doubts, "of", catch):
        buildings = read_buildings(task, register(task))
    errors_m = {each.row: each.error_m for each in buildings if each.has_place}
    found = []
    for rows, doubts in caught:
        chosen = [at for at, row in enumerate(rows) if row in errors_m]
        rings = np.searchsorted(confidence.RADII_M, [errors_m[rows[at]] for at in chosen])
        found.append(Errors(doubts, np.array(chosen, np.intp), rings))
    return found
