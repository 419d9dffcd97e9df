"""The likelihood of every shift of every block, by its own walls alone."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...data.group import Group
from ...data.pose import Pose, displacement
from ...data.shift_grid import ShiftGrid
from ...evidence.cues import Cues
from ...evidence.reading import reader_at
from ...evidence.shift_scores import shift_scores
from ...evidence.sides import Sides
from ...execution.progress import Progress
from ...lazy import lazy
from .windows import Windows

LUCK = 0.43  # of the support that chance can give: this much speaks neither for a wall nor against
COUNT_EXPONENT = 0.4  # the sides of one block err together, so each of many counts for less
HOUSE_SIDES = 4
# A side is drawn well, drawn loosely, or shows nowhere in the raster.
LOOSE_SHARE = 0.36
LOOSE_SPREAD_M = 0.7
HIDDEN_SHARE = 0.1
ABSENT_SHARE = 0.15  # of footprints, whose building the raster does not show
MOST_LOG_ODDS = 40.0  # more says nothing new, and would overflow
TURN_STEP_M = 0.8  # between the angles tried, at the farthest corner
MAX_TURN_STEPS = 8
TURN_SPREAD = 0.5  # of the maximum rotation
MIN_SEEN_SHARE = 0.1


@dataclass(frozen=True)
class Survey:
    grid: ShiftGrid
    log_odds: np.ndarray  # (block, north, east): of the building standing at each shift, against none
    turns_deg: np.ndarray  # (block, north, east): the best angle at each shift
    weights: np.ndarray  # (block,): of the sides where the raster has data; 0 if that is too few
    supports: np.ndarray  # (block,): their mean support at the best shift, where 1 can be chance
    tempering: float = 1.0  # the share of the log odds that is believed

    @classmethod
    def of(cls, windows: Windows, max_rotation_deg: float, progress: Progress) -> Survey:
        district = windows.district
        grid = windows.grid
        log_odds = np.zeros((len(district), *grid.shape), np.float32)
        turns_deg = np.zeros_like(log_odds)
        weights = np.zeros(len(district))
        supports = np.zeros(len(district))
        for at, cues in windows.around(np.ones(len(district), bool), progress):
            sides = district.sides[at]
            seen = seen_shares(cues, sides)
            if seen @ sides.lengths_m <= MIN_SEEN_SHARE * sides.lengths_m.sum():
                continue
            luck = LUCK * cues.chance_support
            per_side_weights = side_weights(sides)
            scores = shift_scores(cues, sides, grid, progress)
            per_side = _tolerant(scores - luck * seen[:, None, None], per_side_weights, grid)
            total, turns_deg[at] = _at_best_turn(per_side, district.blocks[at], sides, grid, max_rotation_deg)
            best = total[grid.allowed].max()
            log_odds[at] = np.minimum(total - max(best - MOST_LOG_ODDS, 0), MOST_LOG_ODDS)
            weights[at] = seen @ per_side_weights
            supports[at] = (best / weights[at] + luck) / cues.chance_support
        return cls(grid, log_odds, turns_deg, weights, supports)

    @property
    def is_seen(self) -> np.ndarray:
        return self.weights > 0

    @lazy
    def odds(self) -> np.ndarray:
        return np.exp(np.float32(self.tempering) * self.log_odds)

    @lazy
    def likelihoods(self) -> np.ndarray:
        """(block, north, east), with a mean of 1. A footprint without a building fits anywhere."""
        values = (1 - ABSENT_SHARE) * self.odds + ABSENT_SHARE
        return values / values[:, self.grid.allowed].mean(axis=1)[:, None, None]


def side_weights(sides: Sides) -> np.ndarray:
    return sides.weights * min(1.0, (len(sides) / HOUSE_SIDES) ** -COUNT_EXPONENT)


def seen_shares(cues: Cues, sides: Sides) -> np.ndarray:
    """(side,): how much of each lies where the raster has data."""
    return sides.means(~np.isnan(reader_at(cues, sides.walls)(cues.window.values, 0)))


def _tolerant(scores: np.ndarray, weights: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """(side, north, east) log odds, given that any side may be drawn wrong."""
    odds = np.exp(scores * weights[:, None, None])
    loosely = grid.blurred(odds, LOOSE_SPREAD_M)
    return np.log((1 - LOOSE_SHARE - HIDDEN_SHARE) * odds + LOOSE_SHARE * loosely + HIDDEN_SHARE)


def _at_best_turn(
    log_odds: np.ndarray, block: Group, sides: Sides, grid: ShiftGrid, max_rotation_deg: float
) -> tuple[np.ndarray, np.ndarray | float]:
    """For each shift, the sum over the sides at the best angle, and that angle.

    Under a small turn each side merely shifts, so no angle needs the raster to be read again.
    """
    swing_m = block.radius_m * math.radians(max_rotation_deg)
    count = min(int(swing_m / max(TURN_STEP_M, grid.step_m)), MAX_TURN_STEPS)
    if not count:
        return log_odds.sum(axis=0), 0.0
    angles = np.linspace(-max_rotation_deg, max_rotation_deg, 2 * count + 1)
    rim = min(math.ceil(swing_m / grid.step_m), grid.radius)
    padded = np.pad(log_odds, [(0, 0), (rim, rim), (rim, rim)], "edge")
    shifted = sliding_window_view(padded, grid.shape, axis=(1, 2))
    arms = sides.means(sides.walls.points - block.pivot)
    totals = np.empty((len(angles), *grid.shape), np.float32)
    for at, angle in enumerate(angles):
        steps = np.rint(displacement(arms, Pose(rotation_deg=angle)) / grid.step_m).astype(np.intp)
        east, north = np.clip(steps + rim, 0, 2 * rim).T
        totals[at] = shifted[np.arange(len(sides)), north, east].sum(axis=0)
        totals[at] -= 0.5 * (angle / (TURN_SPREAD * max_rotation_deg)) ** 2
    return totals.max(axis=0), angles[totals.argmax(axis=0)]
