"""Two ways to read cues along walls: where they stand, and across them."""

from __future__ import annotations

from functools import cache

import numpy as np

from .cues import Cues, Reader
from .sides import Sides
from .walls import Walls


def reader_at(cues: Cues, walls: Walls) -> Reader:
    """(point,): the nearest cell to each."""
    height, width = cues.window.values.shape

    @cache
    def located(offset_m: float) -> np.ndarray:
        columns, rows = np.rint(cues.window.to_cells(walls.at(offset_m))).astype(np.intp).T
        return np.clip(rows, 0, height - 1) * width + np.clip(columns, 0, width - 1)

    return lambda field, offset_m: field.ravel().take(located(offset_m))


def reader_across(cues: Cues, walls: Walls, distances_m: np.ndarray) -> Reader:
    """(point, distance): bilinear values at each of `distances_m` outward from each point."""
    cells = cues.window.to_cells(walls.points)
    steps = walls.normals / cues.window.pixel_m
    height, width = cues.window.values.shape

    @cache
    def located(offset_m: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The flat position of the cell to the south-west, and the shares of a cell east and north of it."""
        columns, across = _whole_and_share(cells[:, 0], steps[:, 0], distances_m + offset_m, width)
        rows, up = _whole_and_share(cells[:, 1], steps[:, 1], distances_m + offset_m, height)
        rows *= width
        rows += columns
        return rows, across, up

    def read(field: np.ndarray, offset_m: float) -> np.ndarray:
        at, across, up = located(offset_m)
        flat = field.ravel()
        south = _between(flat.take(at), flat[1:].take(at), across)
        north = _between(flat[width:].take(at), flat[width + 1 :].take(at), across)
        return _between(south, north, up)

    return read


def seen_shares(cues: Cues, sides: Sides) -> np.ndarray:
    """(side,): how much of each lies where the raster has data."""
    return sides.means(~np.isnan(reader_at(cues, sides.walls)(cues.window.values, 0)))


def _whole_and_share(
    starts: np.ndarray, steps: np.ndarray, distances_m: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """(point, distance) places along one axis of a window, kept within it."""
    places = np.column_stack([starts, steps]) @ np.array([np.ones(len(distances_m)), distances_m])
    if places.min() < 0 or places.max() > size - 1.01:
        np.clip(places, 0, size - 1.01, out=places)
    whole = np.floor(places)
    places -= whole
    return whole.astype(np.intp), places.astype(np.float32)


def _between(low: np.ndarray, high: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """It overwrites `high`."""
    high -= low
    high *= shares
    high += low
    return high
