"""Crops: small grids that each lie along one footprint's own axes. Points are complex numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.columns import Columns
from ..data.raster import Window
from ..maths.coverage import coverage
from ..maths.geometry import main_direction

CELLS = 48  # along each side of a crop
MARGIN_M = 4.5  # around the footprint's bounding rectangle: room for a missing wing, and for some ground

Rings = Sequence[np.ndarray]  # closed (corner, 2) rings, each with the building on its left


@dataclass(frozen=True, eq=False)
class Crops(Columns):
    """Arrays on a crop are indexed (row, column). Columns are counted along the footprint's length."""

    centres: np.ndarray
    axes: np.ndarray  # unit vectors along the length
    cells_m: np.ndarray  # (crop, 2): the width of a column, and the height of a row

    @classmethod
    def around(cls, outlines: Sequence[Rings]) -> Crops:
        centres, axes, sizes = map(np.array, zip(*map(bounding_rectangle, outlines)))
        return cls(centres, axes, (np.column_stack([sizes.real, sizes.imag]) + 2 * MARGIN_M) / CELLS)

    @property
    def boxes(self) -> np.ndarray:
        """(crop, 4): their bounds in the frame."""
        corners = self.to_frame(np.array([[0, CELLS, CELLS * 1j, CELLS * (1 + 1j)]]))
        return np.column_stack(
            [corners.real.min(1), corners.imag.min(1), corners.real.max(1), corners.imag.max(1)]
        )

    def to_frame(self, cells: np.ndarray) -> np.ndarray:
        """(crop, point) places, given as column plus i times row from each crop's outer corner."""
        along_m = (cells.real - CELLS / 2) * self.cells_m[:, :1]
        across_m = (cells.imag - CELLS / 2) * self.cells_m[:, 1:]
        return self.centres[:, None] + self.axes[:, None] * (along_m + 1j * across_m)

    def to_cells(self, points: np.ndarray, crops: np.ndarray | int) -> np.ndarray:
        """The reverse of `to_frame`, for points that each lie on their own of `crops`."""
        local_m = (points - self.centres[crops]) / self.axes[crops]
        cells = local_m.real / self.cells_m[crops, 0] + 1j * local_m.imag / self.cells_m[crops, 1]
        return cells + CELLS / 2 * (1 + 1j)

    def covered(self, outlines: Sequence[Rings]) -> np.ndarray:
        """(crop, row, column): the share of each cell that the crop's own of `outlines` covers."""
        rings = [ring for outline in outlines for ring in outline]
        if not rings:
            return np.zeros((len(self), CELLS, CELLS), np.float32)
        sizes = [len(ring) for ring in rings]
        crops = np.repeat(np.repeat(np.arange(len(self)), [len(each) for each in outlines]), sizes)
        cells = self.to_cells(np.concatenate(rings) @ (1, 1j), crops)
        firsts = np.delete(np.arange(len(cells)), np.cumsum(sizes) - 1)
        return coverage(cells[firsts], cells[firsts + 1], crops[firsts], len(self), CELLS).clip(0, 1)

    def sampled(self, grid: Window, layers: Sequence[np.ndarray]) -> np.ndarray:
        """(layer, crop, row, column): bilinear values at the cells' centres, of layers that lie on `grid`."""
        steps = np.arange(CELLS, dtype=np.float32) + np.float32(0.5 - CELLS / 2)
        centres = (self.centres - complex(*grid.origin)) / grid.pixel_m
        along, across = (self.axes * self.cells_m.T * [[1], [1j]] / grid.pixel_m).astype(np.complex64)
        places = (centres.astype(np.complex64)[:, None] + along[:, None] * steps)[:, None, :]
        places = places + (across[:, None] * steps)[:, :, None]
        height, width = grid.values.shape
        east = np.clip(places.real, 0, width - 1.001)
        north = np.clip(places.imag, 0, height - 1.001)
        cells = north.astype(np.intp) * width + east.astype(np.intp)
        east -= np.floor(east)
        north -= np.floor(north)

        def bilinear(values: np.ndarray) -> np.ndarray:
            corners = [values.take(cells + step) for step in (0, 1, width, width + 1)]
            below = corners[0] + (corners[1] - corners[0]) * east
            above = corners[2] + (corners[3] - corners[2]) * east
            return below + (above - below) * north

        return np.array([bilinear(each.ravel()) for each in layers], np.float32)


def bounding_rectangle(outline: Rings) -> tuple[complex, complex, complex]:
    """Along the outline's walls: its centre, the direction of its length, and length plus i times width."""
    axis = main_direction(outline)
    corners = np.concatenate(outline) @ (1, 1j)
    local = (corners - corners[0]) / axis
    low = complex(local.real.min(), local.imag.min())
    size = complex(local.real.max(), local.imag.max()) - low
    centre = complex(corners[0] + (low + size / 2) * axis)
    if size.imag > size.real:
        return centre, axis * 1j, complex(size.imag, size.real)
    return centre, axis, size


def rectangle(centre: complex, axis: complex, size: complex) -> np.ndarray:
    """Its closed (corner, 2) ring. The arguments are as `bounding_rectangle` returns them."""
    corners = centre + axis * np.array([-size, size.conjugate(), size, -size.conjugate(), -size]) / 2
    return np.column_stack([corners.real, corners.imag])
