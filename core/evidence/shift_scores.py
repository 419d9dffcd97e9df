"""The dense coarse score: a correlation of the walls with the cues."""

from __future__ import annotations

from bisect import bisect_right
from functools import partial

import numpy as np

from ..data.shift_grid import ShiftGrid
from ..execution.progress import SILENT, Progress
from ..maths.squares import Squares
from .cues import Cues
from .sides import Sides

VALUES_PER_BATCH = 80_000  # stays in the processor's cache


class ShiftScores:
    """The mean support of each side under every shift, worked out for a few sides at a time."""

    def __init__(self, cues: Cues, sides: Sides, grid: ShiftGrid) -> None:
        self._cues = cues
        self._sides = sides
        self._grid = grid
        self._starts = [*sides.starts.tolist(), len(sides.walls)]
        self._normals = sides.walls.normals.T.astype(np.float32)[:, :, None]
        self._squares: dict[int, Squares] = {}  # by field
        self._places: dict[float, np.ndarray] = {}  # by offset

    def of(self, chosen: slice, progress: Progress = SILENT) -> np.ndarray:
        """(side, north, east)."""
        scores = np.empty((chosen.stop - chosen.start, self._grid.allowed.size), np.float32)
        starts = self._starts
        most_points = VALUES_PER_BATCH // self._grid.allowed.size
        side = chosen.start
        while side < chosen.stop:
            progress.check()
            first = starts[side]
            stop = max(bisect_right(starts, first + most_points, side, chosen.stop + 1) - 1, side + 1)
            points = slice(first, starts[stop])
            support = self._cues.support(partial(self._read, points), *self._normals[:, points])
            for at in range(side, stop):
                own = support[starts[at] - first : starts[at + 1] - first]
                np.dot(self._sides.shares[starts[at] : starts[at + 1]], own, out=scores[at - chosen.start])
            side = stop
        return scores.reshape(-1, *self._grid.shape)

    def _read(self, points: slice, field: np.ndarray, offset_m: float) -> np.ndarray:
        """(point, shift): the cells that each point visits."""
        grid = self._grid
        if id(field) not in self._squares:
            self._squares[id(field)] = Squares(field, len(grid.axis_m), grid.stride)
        squares = self._squares[id(field)]
        if offset_m not in self._places:
            cells = np.rint(self._cues.window.to_cells(self._sides.walls.at(offset_m))).astype(np.intp)
            columns, rows = cells.T - grid.radius * grid.stride
            self._places[offset_m] = squares.places(rows, columns)
        return squares.at(self._places[offset_m][points])


def shift_scores(cues: Cues, sides: Sides, grid: ShiftGrid) -> np.ndarray:
    """(side, north, east), of all at once."""
    return ShiftScores(cues, sides, grid).of(slice(0, len(sides)))
