"""The raster seam, and the windows that are cut from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import ndimage

from ..maths.geometry import Bounds
from ..maths.scanlines import within_rings


@dataclass(frozen=True)
class RasterInfo:
    name: str
    source: str
    band: int
    crs_wkt: str
    width: int
    height: int
    transform: tuple[float, ...]  # x = a * column + b * row + c; y = d * column + e * row + f
    files: tuple[str, ...] = ()  # all that it is read from
    unit: str = ""  # of the values, if the band names one
    no_data: float | None = None
    is_picture: bool = False  # three or more bands of bytes

    def to_crs(self, pixels: np.ndarray) -> np.ndarray:
        """(n, 2) columns and rows, counted from the first pixel's outer corner, as coordinates."""
        matrix = np.reshape(self.transform, (2, 3))
        return pixels @ matrix[:, :2].T + matrix[:, 2]

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        matrix = np.reshape(self.transform, (2, 3))
        return (points - matrix[:, 2]) @ np.linalg.inv(matrix[:, :2]).T


class RasterSource(Protocol):
    """One band of a raster. `read` may be called from any thread."""

    info: RasterInfo

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        """A block that lies within the raster, as float32 with NaN wherever it is not valid."""
        ...


@dataclass(frozen=True)
class Window:
    """Square cells in the frame. Row 0 is the southernmost, so both indices grow with the coordinates."""

    values: np.ndarray  # NaN where there is no data
    origin: np.ndarray  # the centre of cell (0, 0)
    pixel_m: float

    @property
    def valid(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @property
    def bounds(self) -> Bounds:
        west, south = (self.origin - self.pixel_m / 2).tolist()
        rows, columns = self.values.shape
        return west, south, west + columns * self.pixel_m, south + rows * self.pixel_m

    def to_cells(self, points: np.ndarray) -> np.ndarray:
        """(..., 2) points as fractional columns and rows."""
        return (points - self.origin) / self.pixel_m

    def centres(self) -> np.ndarray:
        """Of every cell: (row, column, 2)."""
        xs, ys = self._axes()
        centres = np.empty((*self.values.shape, 2))
        centres[..., 0] = xs
        centres[..., 1] = ys[:, None]
        return centres

    def within(self, rings: Sequence[np.ndarray]) -> np.ndarray:
        """(row, column): whether its centre lies in the polygons that have these rings."""
        return within_rings(rings, *self._axes())

    def sample(self, points: np.ndarray) -> np.ndarray:
        """Bilinear values at (..., 2) points. The border continues outward."""
        cells = self.to_cells(points)
        return ndimage.map_coordinates(self.values, [cells[..., 1], cells[..., 0]], order=1, mode="nearest")

    def resampled(self, grid: Window) -> np.ndarray:
        """Bilinear values on another grid. One axis at a time is many times faster than `sample`."""
        values = self.values
        for axis, (start, count) in enumerate(zip(self.to_cells(grid.origin)[::-1], grid.values.shape)):
            cells = np.clip(start + np.arange(count) * grid.pixel_m / self.pixel_m, 0, values.shape[axis] - 1)
            below = values.take(np.floor(cells).astype(np.intp), axis)
            above = values.take(np.ceil(cells).astype(np.intp), axis)
            values = below + (above - below) * np.expand_dims((cells % 1).astype(np.float32), 1 - axis)
        return values

    def cut(self, bounds: Bounds, multiple: int = 1) -> tuple[Window, tuple[slice, slice]]:
        """The part that covers `bounds`, and the slices that take it."""
        low, high = covering(bounds, self.origin - self.pixel_m / 2, self.pixel_m, multiple)
        low = np.maximum(low, 0)
        high = np.maximum(high, low)
        part = slice(low[1], high[1]), slice(low[0], high[0])
        origin = self.origin + low * self.pixel_m
        return Window(np.ascontiguousarray(self.values[part]), origin, self.pixel_m), part

    def _axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The centres of the columns and of the rows."""
        rows, columns = self.values.shape
        west, south = self.origin
        return west + np.arange(columns) * self.pixel_m, south + np.arange(rows) * self.pixel_m


def covering(
    bounds: Bounds, corner: np.ndarray, pixel_m: float, multiple: int
) -> tuple[np.ndarray, np.ndarray]:
    """The first cell and one past the last, counted from `corner`, of the blocks that cover `bounds`."""
    low, high = (np.reshape(bounds, (2, 2)) - corner) / (pixel_m * multiple)
    return np.floor(low + 1e-6).astype(np.intp) * multiple, np.ceil(high - 1e-6).astype(np.intp) * multiple
