"""A block's outer walls, sorted into sides: straight stretches, each of which may be drawn wrong."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.group import Group
from ..lazy import lazy
from .walls import Walls

DIRECTIONS = 8  # the block's own two axes, and their diagonals
MAX_SIDE_M = 20.0  # over this distance, a turn of a few degrees is as good as a shift
JOG_M = 0.9  # parallel walls that are set back by more are different sides
MIN_SIDE_M = 1.5  # less is a rounded corner
USUAL_SIDE_M = 10.0  # a side of this length has a weight of 1


@dataclass(frozen=True)
class Sides:
    walls: Walls  # side after side
    numbers: np.ndarray  # (point,): the side of each

    @classmethod
    def of(cls, block: Group) -> Sides:
        walls = Walls.of(block)
        order, numbers = _sorted_into_sides(walls, block.pivot)
        lengths_m = np.bincount(numbers, walls.lengths_m[order])
        is_kept = lengths_m[numbers] >= min(MIN_SIDE_M, lengths_m.max())
        return cls(walls[order[is_kept]], np.unique(numbers[is_kept], return_inverse=True)[1])

    def __len__(self) -> int:
        return int(self.numbers[-1]) + 1

    @lazy
    def starts(self) -> np.ndarray:
        """(side,): the first point of each."""
        return np.searchsorted(self.numbers, np.arange(len(self)))

    @lazy
    def lengths_m(self) -> np.ndarray:
        return np.add.reduceat(self.walls.lengths_m, self.starts)

    @lazy
    def shares(self) -> np.ndarray:
        """(point,): of its side's length."""
        return (self.walls.lengths_m / self.lengths_m[self.numbers]).astype(np.float32)

    def means(self, values: np.ndarray) -> np.ndarray:
        """(point, ...) values as (side, ...)."""
        shares = self.shares.reshape(-1, *[1] * (values.ndim - 1))
        return np.add.reduceat(values * shares, self.starts)

    @lazy
    def weights(self) -> np.ndarray:
        """(side,). Errors repeat along a wall, so twice the length is less than twice the evidence."""
        return np.sqrt(self.lengths_m / USUAL_SIDE_M).astype(np.float32)


def _sorted_into_sides(walls: Walls, pivot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order of the points, and the side of each point in that order."""
    normals = walls.normals.view(complex)[:, 0]
    axis = np.angle(np.sum(walls.lengths_m * normals**4)) / 4
    step = 2 * np.pi / DIRECTIONS
    directions = np.rint((np.angle(normals) - axis) / step + 1e-6) % DIRECTIONS
    # The real part is how far out a point lies, and the imaginary part how far along its wall.
    places = (walls.points - pivot).view(complex)[:, 0] * np.exp(-1j * (axis + directions * step))
    stretches = directions + DIRECTIONS * np.rint(places.imag / MAX_SIDE_M + 1e-6)
    order = np.lexsort((np.round(places.real, 4), stretches))
    is_new = (np.diff(stretches[order]) != 0) | (np.diff(places.real[order]) > JOG_M)
    return order, np.concatenate([[0], np.cumsum(is_new)])
