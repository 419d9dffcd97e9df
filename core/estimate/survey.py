"""The likelihood of every shift of every block, by its own walls alone."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..data.shift_grid import ShiftGrid
from ..evidence.cues import Cues
from ..evidence.reading import reader_at
from ..evidence.shift_scores import ShiftScores
from ..evidence.sides import Sides
from ..execution.progress import Progress
from ..lazy import lazy
from ..maths.squares import Squares, unbuffered
from .windows import Windows

LUCK = 0.43  # of the support that chance can give: this much speaks neither for a wall nor against
COUNT_EXPONENT = 0.4  # the sides of one block err together, so each of many counts for less
HOUSE_SIDES = 4  # up to which each counts in full
# A side is drawn well, drawn loosely, or shows nowhere in the raster.
LOOSE_SHARE = 0.36
LOOSE_SPREAD_M = 0.7
HIDDEN_SHARE = 0.1
ABSENT_SHARE = 0.15  # of footprints, whose building the raster does not show
MOST_LOG_ODDS = 40.0  # more says nothing new, and would overflow
TURN_STEP_M = 0.8  # between the angles tried, at the farthest corner
MAX_TURN_STEPS = 8  # each way, which bounds the time of a very large block
TURN_SPREAD = 0.5  # of the maximum rotation
AMPLE_M = 150.0  # of wall: a block with more finds its roof by half its points. The fine search needs all
MIN_SEEN_SHARE = 0.1  # of a block's walls; with less on data, the raster says nothing of it


@dataclass(frozen=True)
class Survey:
    grid: ShiftGrid
    log_odds: np.ndarray  # (block, north, east): of the building standing at each shift, against none
    turns_deg: np.ndarray  # (block, north, east): the best angle at each shift
    weights: np.ndarray  # (block,): of the sides where the raster has data; 0 if that is too few
    supports: np.ndarray  # (block,): their mean support at the best shift, where 1 can be chance
    tempering: float = 1.0  # the share of the log odds that is believed

    @classmethod
    @unbuffered()
    def of(cls, windows: Windows, max_rotation_deg: float, progress: Progress) -> Survey:
        district = windows.district
        grid = windows.grid
        log_odds = np.zeros((len(district), *grid.shape), np.float32)
        turns_deg = np.zeros_like(log_odds)
        weights = np.zeros(len(district))
        for blocks, cues in windows.around(np.ones(len(district), bool), progress):
            sides = district.sides.of_blocks(blocks)
            if not windows.is_photo:  # whose edges are too broken to spare any point
                sides = sides.thinned(AMPLE_M)
            seen = seen_shares(cues, sides)
            per_side_weights = side_weights(sides)
            scores = ShiftScores(cues, sides, grid)
            luck = (LUCK * cues.chance_support * seen).astype(np.float32)
            arms = sides.means(sides.walls.points - district.pivots[sides.walls.groups])
            ends = np.searchsorted(sides.blocks, blocks, "right").tolist()
            for at, own in zip(blocks.tolist(), map(slice, [0, *ends], ends)):
                if seen[own] @ sides.lengths_m[own] <= MIN_SEEN_SHARE * sides.lengths_m[own].sum():
                    continue
                per_side = _tolerant(scores.of(own, progress), luck[own], per_side_weights[own], grid)
                angles_deg = _angles_to_try(district.radii_m[at], max_rotation_deg, grid)
                log_odds[at], turns_deg[at] = _at_best_turn(per_side, arms[own], angles_deg, grid)
                weights[at] = seen[own] @ per_side_weights[own]

        best = log_odds[:, grid.allowed].max(axis=1)
        log_odds -= np.maximum(best - MOST_LOG_ODDS, 0)[:, None, None]
        supports = (best / np.maximum(weights, 1e-9) / cues.chance_support + LUCK) * (weights > 0)
        return cls(grid, np.minimum(log_odds, MOST_LOG_ODDS), turns_deg, weights, supports)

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
    """(side,)."""
    counts = np.bincount(sides.blocks)[sides.blocks]
    return sides.weights * np.minimum((counts / HOUSE_SIDES) ** -COUNT_EXPONENT, 1).astype(np.float32)


def seen_shares(cues: Cues, sides: Sides) -> np.ndarray:
    """(side,): how much of each lies where the raster has data."""
    return sides.means(~np.isnan(reader_at(cues, sides.walls)(cues.window.values, 0)))


def _tolerant(scores: np.ndarray, luck: np.ndarray, weights: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """(side, north, east) scores as log odds, given that any side may be drawn wrong. In place."""
    scores -= luck[:, None, None]
    scores *= weights[:, None, None]
    odds = np.exp(scores, out=scores)
    mixed = grid.blurred(odds, LOOSE_SPREAD_M)
    mixed *= LOOSE_SHARE
    odds *= 1 - LOOSE_SHARE - HIDDEN_SHARE
    mixed += odds
    mixed += HIDDEN_SHARE
    return np.log(mixed, out=mixed)


def _angles_to_try(radius_m: float, max_rotation_deg: float, grid: ShiftGrid) -> np.ndarray:
    swing_m = radius_m * math.radians(max_rotation_deg)
    count = min(int(swing_m / max(TURN_STEP_M, grid.step_m)), MAX_TURN_STEPS)
    return np.arange(-count, count + 1) * (max_rotation_deg / max(count, 1))


def _at_best_turn(
    log_odds: np.ndarray, arms: np.ndarray, angles_deg: np.ndarray, grid: ShiftGrid
) -> tuple[np.ndarray, np.ndarray | float]:
    """For each shift, the sum of (side, north, east) log odds at the best angle, and that angle.

    Under a small turn each side merely shifts, by its (side, 2) arm from the pivot. So no angle needs the
    raster to be read again.
    """
    if len(angles_deg) == 1:
        return log_odds.sum(axis=0), 0.0
    swings = arms.view(complex).T * np.expm1(1j * np.radians(angles_deg))[:, None]
    steps = np.rint(np.array([swings.real, swings.imag]) / grid.step_m).astype(np.intp)
    rim = min(np.abs(steps).max(), grid.radius)
    east, north = np.clip(steps + rim, 0, 2 * rim)  # (angle, side)
    padded = _with_rim(log_odds, rim)
    squares = Squares(padded.reshape(-1, padded.shape[2]), len(grid.axis_m))
    places = squares.places(north + padded.shape[1] * np.arange(len(arms)), east)
    totals = np.array([squares.at(each).sum(axis=0) for each in places])
    totals -= (0.5 * (angles_deg / (TURN_SPREAD * angles_deg[-1])) ** 2).astype(np.float32)[:, None]
    best = totals.max(axis=0)
    chosen = ((totals == best) * np.arange(len(totals), dtype=np.uint8)[:, None]).max(axis=0)
    return best.reshape(grid.shape), angles_deg[chosen].reshape(grid.shape)


def _with_rim(values: np.ndarray, rim: int) -> np.ndarray:
    """(n, north, east) values, continued outward. `np.pad` takes several times as long."""
    inner = slice(rim, rim + values.shape[1])
    padded = np.empty((len(values), inner.stop + rim, inner.stop + rim), values.dtype)
    padded[:, inner, inner] = values
    padded[:, inner, :rim] = values[:, :, :1]
    padded[:, inner, inner.stop :] = values[:, :, -1:]
    padded[:, :rim] = padded[:, rim : rim + 1]
    padded[:, inner.stop :] = padded[:, inner.stop - 1 : inner.stop]
    return padded
