"""Blocks' outer walls, sorted into sides: straight stretches, each of which may be drawn wrong."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix

from ..data.group import Group
from ..lazy import lazy
from ..maths.sets import firsts_of_runs, summing
from .walls import Walls

DIRECTIONS = 8  # the block's own two axes, and their diagonals
MAX_SIDE_M = 20.0  # over this distance, a turn of a few degrees is as good as a shift
JOG_M = 0.9  # parallel walls that are set back by more are different sides
MIN_SIDE_M = 1.5  # less is a rounded corner
USUAL_SIDE_M = 10.0  # a side of this length has a weight of 1


@dataclass(frozen=True)
class Sides:
    walls: Walls  # side after side, and block after block
    numbers: np.ndarray  # (point,): of its side. They rise, and may skip

    @classmethod
    def of(cls, blocks: Sequence[Group]) -> Sides:
        walls = Walls.of(blocks)
        order, numbers = _sorted_into_sides(walls, np.array([block.pivot for block in blocks]))
        lengths_m = np.bincount(numbers, walls.lengths_m[order])[numbers]
        longest_m = np.maximum.reduceat(lengths_m, firsts_of_runs(walls.groups))[walls.groups]
        is_kept = lengths_m >= np.minimum(MIN_SIDE_M, longest_m)
        return cls(walls[order[is_kept]], np.unique(numbers[is_kept], return_inverse=True)[1])

    def __len__(self) -> int:
        return len(self.starts)

    def of_blocks(self, blocks: np.ndarray) -> Sides:
        points = np.flatnonzero(np.isin(self.blocks, blocks)[self.positions])
        return Sides(self.walls[points], self.numbers[points])

    def moved(self, pivots: np.ndarray, poses: np.ndarray) -> Sides:
        """Under (block, 3) poses about (block, 2) pivots."""
        return Sides(self.walls.moved(pivots, poses), self.numbers) if poses.any() else self

    def regrouped(self, blocks: np.ndarray) -> Sides:
        """With (side,) numbers of other blocks. A side whose number is negative is left out."""
        groups = blocks[self.positions]
        points = np.argsort(groups, kind="stable")[np.sum(groups < 0) :]
        is_new = np.diff(self.numbers[points], prepend=-1) != 0
        return Sides(replace(self.walls[points], groups=groups[points]), np.cumsum(is_new) - 1)

    def thinned(self, ample_m: float) -> Sides:
        """Blocks with more outer wall than that keep every other point. Sides keep their lengths."""
        is_ample = np.bincount(self.blocks, self.lengths_m)[self.walls.groups] > ample_m
        ranks = np.arange(len(self.walls)) - self.starts[self.positions]
        is_kept = ~is_ample | (ranks % 2 == 0)
        walls = self.walls[is_kept]
        positions = self.positions[is_kept]
        stretching = self.lengths_m / np.bincount(positions, walls.lengths_m)
        return Sides(replace(walls, lengths_m=walls.lengths_m * stretching[positions]), self.numbers[is_kept])

    @lazy
    def starts(self) -> np.ndarray:
        """(side,): the first point of each."""
        return firsts_of_runs(self.numbers)

    @lazy
    def positions(self) -> np.ndarray:
        """(point,): of its side among these."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts, append=len(self.numbers)))

    @lazy
    def blocks(self) -> np.ndarray:
        """(side,): the block of each."""
        return self.walls.groups[self.starts]

    @lazy
    def boxes(self) -> np.ndarray:
        """(block, 4): the bounds of each block's points."""
        firsts = firsts_of_runs(self.walls.groups)
        return np.hstack([pick.reduceat(self.walls.points, firsts) for pick in (np.minimum, np.maximum)])

    @lazy
    def lengths_m(self) -> np.ndarray:
        return np.add.reduceat(self.walls.lengths_m, self.starts)

    @lazy
    def shares(self) -> np.ndarray:
        """(point,): of its side's length."""
        return (self.walls.lengths_m / self.lengths_m[self.positions]).astype(np.float32)

    def means(self, values: np.ndarray) -> np.ndarray:
        """(point, ...) values as (side, ...)."""
        return (self._averaging @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    @lazy
    def weights(self) -> np.ndarray:
        """(side,). Errors repeat along a wall, so twice the length is less than twice the evidence."""
        return np.sqrt(self.lengths_m / USUAL_SIDE_M).astype(np.float32)

    @lazy
    def _averaging(self) -> csr_matrix:
        return summing(self.starts, self.shares)


def _sorted_into_sides(walls: Walls, pivots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order of the points within their blocks, and the side of each point in that order."""
    blocks = walls.groups
    normals = walls.normals.view(complex)[:, 0]
    quadrupled = np.add.reduceat(walls.lengths_m * np.square(np.square(normals)), firsts_of_runs(blocks))
    axes = np.angle(quadrupled) / 4
    step = 2 * np.pi / DIRECTIONS
    directions = np.rint((np.angle(normals) - axes[blocks]) / step + 1e-6).astype(np.intp) % DIRECTIONS
    unturning = np.exp(-1j * (axes[:, None] + np.arange(DIRECTIONS) * step))
    # The real part is how far out a point lies, and the imaginary part how far along its wall.
    places = (walls.points - pivots[blocks]).view(complex)[:, 0] * unturning[blocks, directions]
    stretches = directions + DIRECTIONS * np.rint(places.imag / MAX_SIDE_M + 1e-6)
    stretches += blocks * (np.ptp(stretches) + 1)
    order = np.lexsort((np.round(places.real, 4), stretches))
    is_new = (np.diff(stretches[order]) != 0) | (np.diff(places.real[order]) > JOG_M)
    return order, np.concatenate([[0], np.cumsum(is_new)])
