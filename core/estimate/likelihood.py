"""The likelihood of every shift of every block, by its own walls alone."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..data.shift_grid import ShiftGrid
from ..evidence.cues import CueSource
from ..evidence.reading import seen_shares
from ..evidence.shift_scores import ShiftScores
from ..evidence.sides import Sides
from ..evidence.tiles import CueTiles
from ..execution.progress import Progress
from ..lazy import lazy
from ..maths.squares import Squares, unbuffered
from . import parameters
from .blocks import Blocks

MOST_LOG_ODDS = 40.0  # more says nothing new, and would overflow single precision


@dataclass(frozen=True)
class Likelihood:
    """Maps are (block, north, east) arrays on `grid`, whose shifts count from each block's start."""

    grid: ShiftGrid
    starts: np.ndarray  # (block, 3) poses
    log_odds: np.ndarray  # maps: of the building standing at each shift, against there being none
    turns_deg: np.ndarray  # maps: the best angle at each shift
    weights: np.ndarray  # (block,): of the sides where the raster has data; 0 if that is too few
    local_log_odds: np.ndarray  # (building, north, east): by the walls near each building of a larger block
    tempering: float = 1.0  # the share of the log odds that is believed

    @classmethod
    @unbuffered()
    def of(
        cls,
        blocks: Blocks,
        starts: np.ndarray,
        source: CueSource,
        grid: ShiftGrid,
        max_rotation_deg: float,
        progress: Progress,
    ) -> tuple[Likelihood, CueTiles]:
        """By one source, and that source's cues, which later steps read again."""
        sides = blocks.sides.moved(blocks.pivots, starts)
        tiles = CueTiles(source, sides.boxes, grid.axis_m[-1])
        centroids = blocks.centroids + blocks.building_shifts_m(starts)
        members = list(blocks.members)
        log_odds = np.zeros((len(blocks), *grid.shape), np.float32)
        turns_deg = np.zeros_like(log_odds)
        local_log_odds = np.zeros((len(centroids), *grid.shape), np.float32)
        weights = np.zeros(len(blocks))
        for at, per_side, middles, weight in side_log_odds(sides, tiles, grid, progress):
            per_side = _tolerant(per_side, grid)
            arms = middles - blocks.pivots[at] - starts[at, :2]
            angles_deg = _angles_to_try(blocks.radii_m[at], max_rotation_deg, grid)
            log_odds[at], turns_deg[at] = _at_best_turn(per_side, arms, angles_deg, grid)
            weights[at] = weight
            if len(members[at]) > 1:
                local_log_odds[members[at]] = _near(centroids[members[at]], middles, per_side)

        return cls(grid, starts, capped(log_odds), turns_deg, weights, local_log_odds), tiles

    @property
    def is_seen(self) -> np.ndarray:
        """(block,): whether the raster has data at enough of its walls."""
        return self.weights > 0

    @lazy
    def odds(self) -> np.ndarray:
        return np.exp(np.float32(self.tempering) * self.log_odds)

    @lazy
    def ratios(self) -> np.ndarray:
        """Maps with a mean of 1. A footprint fits anywhere if it has no building."""
        values = (1 - parameters.ABSENT_SHARE) * self.odds + parameters.ABSENT_SHARE
        return values / self.grid.means(values)[:, None, None]


def side_log_odds(
    sides: Sides, tiles: CueTiles, grid: ShiftGrid, progress: Progress, is_wanted: np.ndarray | None = None
) -> Iterator[tuple[int, np.ndarray, np.ndarray, float]]:
    """For each block on data: its position, its sides' maps and (side, 2) middles, and their seen weight."""
    for chosen, cues in tiles.around(progress, is_wanted):
        in_tile = sides.of_blocks(chosen).thinned(tiles.source.ample_wall_m)
        seen = seen_shares(cues, in_tile)
        weights = side_weights(in_tile)
        middles = in_tile.means(in_tile.walls.points)
        luck = (parameters.LUCK * cues.chance_support * seen).astype(np.float32)
        scores = ShiftScores(cues, in_tile, grid)
        ends = np.searchsorted(in_tile.blocks, chosen, "right").tolist()
        for at, own in zip(chosen.tolist(), map(slice, [0, *ends], ends)):
            if np.average(seen[own], weights=in_tile.lengths_m[own]) > parameters.MIN_SEEN_SHARE:
                per_side = scores.of(own, progress)
                per_side -= luck[own, None, None]
                per_side *= weights[own, None, None]
                yield at, per_side, middles[own], seen[own] @ weights[own]


def side_weights(sides: Sides) -> np.ndarray:
    """(side,): how much each side's support counts in its block's log odds."""
    houses = np.maximum(np.bincount(sides.blocks)[sides.blocks] / parameters.HOUSE_SIDES, 1)
    return sides.weights * (houses**-parameters.COUNT_EXPONENT).astype(np.float32)


def capped(log_odds: np.ndarray) -> np.ndarray:
    """Each of (block, north, east) maps, lowered until its peak is at most `MOST_LOG_ODDS`."""
    return log_odds - np.maximum(log_odds.max(axis=(1, 2), keepdims=True) - MOST_LOG_ODDS, 0)


def _tolerant(log_odds: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """(side, north, east) log odds, given that any side may be drawn loosely or be hidden. In place."""
    odds = np.exp(log_odds, out=log_odds)
    mixed = grid.blurred(odds, parameters.LOOSE_SPREAD_M)
    mixed *= parameters.LOOSE_SHARE
    odds *= 1 - parameters.LOOSE_SHARE - parameters.HIDDEN_SHARE
    mixed += odds
    mixed += parameters.HIDDEN_SHARE
    return np.log(mixed, out=mixed)


def _near(centroids: np.ndarray, middles: np.ndarray, per_side: np.ndarray) -> np.ndarray:
    """(building, north, east): the mean of (side, north, east) log odds around each of the centroids."""
    squares = np.square(centroids[:, None] - middles).sum(axis=2) / parameters.LOCAL_M**2
    nearness = np.exp(-0.5 * (squares - squares.min(axis=1, keepdims=True))).astype(np.float32)
    houses = max(len(middles) / parameters.HOUSE_SIDES, 1)
    return np.tensordot(nearness * houses**parameters.COUNT_EXPONENT, per_side, 1)


def _angles_to_try(radius_m: float, max_rotation_deg: float, grid: ShiftGrid) -> np.ndarray:
    """The rotations, in degrees, at which a block of this radius is scored."""
    swing_m = radius_m * math.radians(max_rotation_deg)
    count = min(int(swing_m / max(parameters.TURN_STEP_M, grid.step_m)), parameters.MAX_TURN_STEPS)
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
    spread_deg = parameters.TURN_SPREADS[-1] * angles_deg[-1]
    totals -= (0.5 * (angles_deg / spread_deg) ** 2).astype(np.float32)[:, None]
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
