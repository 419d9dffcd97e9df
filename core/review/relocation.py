"""Whether a group belongs on another roof, given the shift that control points lead one to expect."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..data.pose import Pose
from ..data.result import HELD_SHARE, SAME_PLACE_M, STEPS_PER_LOG_ODDS, Alternatives
from ..data.shift_grid import ShiftGrid
from ..run.state import StoredVerdict

AROUND = ShiftGrid(10.0, 1, 0.5)  # the shifts that are weighed, around the expected one
STRAY_SHARE = 0.15  # of groups, whose shift has nothing to do with the control points'
# Where the run went wrong, the raster is a poor witness: its log odds count less, or not at all.
TEMPERING = 0.5
BLIND_SHARE = 0.5
FREEDOM = 4.0  # of the Student prior: large errors are far commoner than a normal one allows
CLEAR_GAIN = 0.15  # what a move to another place must add to the chance of being right
UNRATED_CHANCE = 0.7  # of being on the right roof, where the method gives no confidence


class Expectation(NamedTuple):
    shift_m: np.ndarray  # (2,)
    spread_m: float  # each way


class Relocation(NamedTuple):
    pose: Pose
    chance: float  # of being within 2 m
    uncertainty_m: float


def relocation(
    found: Alternatives | None,
    pose: Pose,
    correction_m: np.ndarray,
    verdicts: Sequence[StoredVerdict],
    expected: Expectation | None,
) -> Relocation | None:
    """None if `pose` is about as likely. The raster shows each place less `correction_m`."""
    if expected is None:
        return None
    rated = [each.confidence for each in verdicts if each.confidence is not None]
    on_roof = max(rated, default=UNRATED_CHANCE)
    offset_m = np.array(pose[:2]) - expected.shift_m
    if_right = on_roof * _prior(np.hypot(*offset_m), expected.spread_m)
    likelihoods = _likelihoods(found, expected.shift_m - correction_m + AROUND.shifts_m)
    if_lost = likelihoods * _prior(AROUND.distances_m((0, 0)), expected.spread_m) * AROUND.allowed
    if_lost *= (1 - on_roof) / AROUND.allowed.sum()
    chances = if_lost / (if_lost.sum() + if_right)

    (best_m,) = AROUND.modes(chances[None], SAME_PLACE_M / 2, SAME_PLACE_M)
    distances_m = AROUND.distances_m(best_m)
    if_moved = chances[distances_m <= SAME_PLACE_M].sum()
    if_left = 1 - chances[AROUND.distances_m(offset_m) > SAME_PLACE_M].sum()
    if if_moved - if_left < CLEAR_GAIN:
        return None
    order = np.argsort(distances_m, axis=None)
    uncertainty_m = np.interp(HELD_SHARE, chances.ravel()[order].cumsum(), distances_m.ravel()[order])
    return Relocation(Pose(*(expected.shift_m + best_m).tolist()), float(if_moved), float(uncertainty_m))


def _prior(distances_m: np.ndarray, spread_m: float) -> np.ndarray:
    """Per square metre: a Student distribution, or anywhere."""
    student = (1 + (distances_m / spread_m) ** 2 / FREEDOM) ** (-FREEDOM / 2 - 1) / (2 * np.pi * spread_m**2)
    return (1 - STRAY_SHARE) * student + STRAY_SHARE / (np.pi * AROUND.max_shift_m**2)


def _likelihoods(found: Alternatives | None, shifts_m: np.ndarray) -> np.ndarray:
    """At (north, east, 2) shifts, where 1 is the mean, and also what holds beyond the run's search."""
    if found is None:
        return np.ones(shifts_m.shape[:2])
    odds = np.exp(-TEMPERING / STEPS_PER_LOG_ODDS * found.shortfall.astype(float))
    cells = np.moveaxis(shifts_m[..., ::-1], 2, 0) / found.step_m + len(odds) // 2
    seen = ndimage.map_coordinates(odds / odds.mean(), cells, order=1, cval=1.0)
    return (1 - BLIND_SHARE) * seen + BLIND_SHARE
