"""One marked roof, against which outlines are tried. Points are complex, in metres along its own axes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from shapely import affinity
from shapely.geometry import Polygon, box

from ..fitter.crops import CELLS, Crops, Rings
from ..fitter.marks import Marks, overlaps
from ..maths.geometry import Shape, oriented_rings

THRESHOLD = 0.47  # the chance from which a cell adds to the expected IoU; a little under a half
LEAST_WING_M = 1.2  # each way. What is narrower is a wall's error, and no wing


@dataclass(frozen=True)
class Roof:
    grid: Crops  # of one crop, whose centre is 0 and whose axis is 1
    chances: np.ndarray  # (row, column)
    shares: np.ndarray  # likewise, with sharp edges
    centre: complex  # in the frame
    axis: complex

    @classmethod
    def of(cls, marks: Marks, turn: float = 0.0, eaves_m: float = 0.0, shift_m: complex = 0j) -> Roof:
        """Of one crop's marks, on axes turned by `turn` radians, and without these eaves and this shift."""
        grid = Crops(np.zeros(1, complex), np.ones(1, complex), marks.cells_m)
        steps = np.arange(CELLS) + 0.5
        places = grid.to_frame((steps + 1j * steps[:, None]).reshape(1, -1)).reshape(CELLS, CELLS)
        places = places * np.exp(1j * turn) + shift_m / marks.axes[0]
        inward = _sampled(grid, marks.slopes(marks.chances)[0], places)
        places -= eaves_m * inward / (np.abs(inward) + 1e-3)
        chances, shares = (_sampled(grid, each[0], places) for each in (marks.chances, marks.roofs))
        return cls(grid, chances, shares, marks.centres[0], marks.axes[0] * np.exp(1j * turn))

    def to_local(self, shape: Shape, turn: float = 0.0) -> Shape:
        """From the frame, and turned by `turn` radians about the centre."""
        factor = np.exp(1j * turn) / self.axis
        return _transformed(shape, factor, -self.centre * factor)

    def to_frame(self, shape: Shape) -> Shape:
        return _transformed(shape, self.axis, self.centre)

    def fit(self, rings: Rings) -> float:
        """The IoU with the roof of the outline that has these rings."""
        return float(overlaps(self.grid.covered([rings])[0], self.shares))

    def gains(self, points: np.ndarray) -> np.ndarray:
        """How much it is worth that an outline takes in each point. It is negative off the roof."""
        return _sampled(self.grid, self.chances, points) - THRESHOLD

    def wings(self, shape: Shape) -> Sequence[tuple[Polygon, bool]]:
        """The best rectangle to add to the shape, with True, and the best to cut from it, with False."""
        covered = self.grid.covered([oriented_rings(shape)])[0]
        gains = self.shares - 0.5
        waste = 0.01  # per cell, so that a rectangle is no larger than it needs to be
        found = [
            self._best_rectangle(gains * (1 - covered) - waste),
            self._best_rectangle(-gains * covered - waste),
        ]
        return [(each, is_added) for each, is_added in zip(found, (True, False)) if each]

    def _best_rectangle(self, gains: np.ndarray) -> Polygon | None:
        """The one with the highest sum of (row, column) gains, if that is positive."""
        width_m, height_m = self.grid.cells_m[0]
        least_columns, least_rows = np.ceil(LEAST_WING_M / self.grid.cells_m[0]).astype(np.intp)
        sums = np.pad(gains, ((1, 0), (1, 0))).cumsum(axis=0).cumsum(axis=1)
        useful = np.flatnonzero((gains > 0.2).any(axis=1))
        rows = np.union1d(useful, useful + 1)
        lows, highs = (rows[each] for each in np.nonzero(rows - rows[:, None] >= least_rows))
        if not len(lows):
            return None
        strips = sums[highs] - sums[lows]
        totals = strips[:, least_columns:] - np.minimum.accumulate(strips, axis=1)[:, :-least_columns]
        strip, last_start = np.unravel_index(totals.argmax(), totals.shape)
        if totals[strip, last_start] <= 0:
            return None
        columns = np.array([strips[strip, : last_start + 1].argmin(), last_start + least_columns])
        west, east = (columns - CELLS / 2) * width_m
        south, north = (np.array([lows[strip], highs[strip]]) - CELLS / 2) * height_m
        return box(west, south, east, north)


def _sampled(grid: Crops, values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Bilinear, and 0 beyond the rim."""
    if np.iscomplexobj(values):
        return _sampled(grid, values.real, points) + 1j * _sampled(grid, values.imag, points)
    cells = grid.to_cells(points, 0) - (0.5 + 0.5j)
    return ndimage.map_coordinates(values, [cells.imag, cells.real], order=1)


def _transformed(shape: Shape, factor: complex, offset: complex) -> Shape:
    matrix = [factor.real, -factor.imag, factor.imag, factor.real, offset.real, offset.imag]
    return affinity.affine_transform(shape, matrix)
