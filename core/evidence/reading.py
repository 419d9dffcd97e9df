"""Three ways to read cues along walls: where they stand, across them, and under every shift."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .cues import Cues, Reader
from .walls import Walls


def reader_at(cues: Cues, walls: Walls) -> Reader:
    """The nearest cell to each point."""
    last = np.array(cues.window.values.shape[::-1]) - 1

    def read(field: np.ndarray, offset_m: float) -> np.ndarray:
        cells = np.minimum(np.maximum(cues.window.to_cells(walls.at(offset_m)), 0), last)
        column, row = np.rint(cells).astype(np.intp).T
        return field[row, column]

    return read


def reader_across(cues: Cues, walls: Walls, distances_m: np.ndarray) -> Reader:
    """Bilinear values at each of `distances_m` outward from each point."""
    height, width = cues.window.values.shape
    cells = cues.window.to_cells(walls.points)
    steps = walls.normals / cues.window.pixel_m
    located: dict[float, tuple[np.ndarray, ...]] = {}

    def read(field: np.ndarray, offset_m: float) -> np.ndarray:
        if offset_m not in located:
            x = np.minimum(
                np.maximum(cells[:, :1] + steps[:, :1] * (distances_m + offset_m), 0), width - 1.01
            )
            y = np.minimum(
                np.maximum(cells[:, 1:] + steps[:, 1:] * (distances_m + offset_m), 0), height - 1.01
            )
            column = x.astype(np.intp)
            row = y.astype(np.intp)
            located[offset_m] = (
                row * width + column,
                (x - column).astype(np.float32),
                (y - row).astype(np.float32),
            )
        at, across, up = located[offset_m]
        flat = field.ravel()
        low = flat.take(at)
        high = flat[width:].take(at)
        low += across * (flat[1:].take(at) - low)
        high += across * (flat[width + 1 :].take(at) - high)
        return low + up * (high - low)

    return read


class ShiftReader:
    """Reads, for each point, the square of cells that it visits under all shifts."""

    def __init__(self, cues: Cues, walls: Walls, radius: int, stride: int) -> None:
        self.batch = slice(None)  # the points to read
        self._window = cues.window
        self._walls = walls
        self._radius = radius
        self._stride = stride
        self._squares: dict[int, np.ndarray] = {}
        self._corners: dict[float, np.ndarray] = {}

    def __call__(self, field: np.ndarray, offset_m: float) -> np.ndarray:
        reach = self._radius * self._stride
        if id(field) not in self._squares:
            shape = (*(size - 2 * reach for size in field.shape), *[2 * self._radius + 1] * 2)
            strides = (*field.strides, *(step * self._stride for step in field.strides))
            self._squares[id(field)] = as_strided(field, shape, strides, writeable=False)
        if offset_m not in self._corners:
            self._corners[offset_m] = (
                np.rint(self._window.to_cells(self._walls.at(offset_m))).astype(np.intp).T - reach
            )
        column, row = self._corners[offset_m][:, self.batch]
        return self._squares[id(field)][row, column]
