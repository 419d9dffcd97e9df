"""Copying many small squares out of one large array, which is most of the work of a search over shifts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

SHORT_ROW = 1024  # values: half of the usual square of shifts


@contextmanager
def unbuffered() -> Iterator[None]:
    """In this thread. numpy copies short rows into a buffer to broadcast over them, at half the speed."""
    usual = np.setbufsize(SHORT_ROW)
    try:
        yield
    finally:
        np.setbufsize(usual)


class Squares:
    """Of `size` by `size` cells that lie `stride` apart.

    numpy copies a row of a square twice as fast when it is one opaque item, so the cells that a square
    takes are first put side by side.
    """

    def __init__(self, values: np.ndarray, size: int, stride: int = 1) -> None:
        self._stride = stride
        self._height, self._width = (-(-each // stride) for each in values.shape)
        if stride == 1:
            planes = np.ascontiguousarray(values, np.float32)
        else:
            planes = np.zeros((stride, stride, self._height, self._width), np.float32)
            for row, column in np.ndindex(stride, stride):
                cells = values[row::stride, column::stride]
                planes[row, column, : cells.shape[0], : cells.shape[1]] = cells
        cell = planes.itemsize
        count = planes.size - (size - 1) * (self._width + 1)
        self._rows = np.ndarray((count, size), f"V{size * cell}", planes, strides=(cell, self._width * cell))

    def places(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Of the squares that begin at these cells, for `at`."""
        row, row_phase = np.divmod(rows, self._stride)
        column, column_phase = np.divmod(columns, self._stride)
        return ((row_phase * self._stride + column_phase) * self._height + row) * self._width + column

    def at(self, places: np.ndarray) -> np.ndarray:
        """(..., cell), each square row after row."""
        return self._rows[places].view(np.float32)
