"""Any raster, seen as north-up square cells of ground metres."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon

from ..data.footprint import Footprint
from ..data.frame import Frame, Projection
from ..data.raster import RasterSource, Window, covering
from ..execution.turns import out_of_turn
from ..maths.geometry import Bounds, grow

# Finer pixels are averaged up towards this size: they cost time and show nothing more of a wall.
WORKING_PIXEL_M = 0.5
NEGLIGIBLE_SKEW_PX = 0.1
SAMPLES = 7
PROBE_CELLS = 16  # over which the projection is measured; fewer would magnify rounding
PIXELS_PER_READ = 4_000_000  # bounds memory while fine pixels are averaged


class Surface:
    """Cuts windows from a raster, resampling only where its grid is not the frame's."""

    def __init__(self, source: RasterSource, frame: Frame, centre: np.ndarray) -> None:
        """`centre` is the point, in the raster's CRS, at which its pixels are measured."""
        self.source = source
        info = source.info
        self._projection = Projection(info.crs_wkt, frame)
        corner = np.round(info.to_pixels(centre[None]))
        start, across, down = self._pixels_to_frame(corner + np.array([[0, 0], [1, 0], [0, 1]]))
        self.native_pixel_m = float(min(np.hypot(*(across - start)), np.hypot(*(down - start))))
        a, b, _, d, e, _ = info.transform
        self._is_aligned = (
            self._projection.is_scaling and b == d == 0 and math.isclose(a, abs(e), rel_tol=1e-7)
        )
        self._has_frames_grid = self._is_aligned  # which halving leaves as it is
        if self._is_aligned:
            self.native_pixel_m = a * frame.metres_per_unit
            start = self._pixels_to_frame(np.zeros((1, 2)))[0]
        self._anchor = start
        self._set_pixel(WORKING_PIXEL_M)
        self.scale = 1.0
        self._plausible = (-np.inf, np.inf)
        self._fill = np.nan
        self._marks = np.empty(0, np.float32)
        self.extent = self._extent(corner[0])

    @classmethod
    def near(cls, source: RasterSource, frame: Frame, point: np.ndarray) -> Surface:
        """With its pixels measured at a point in the frame."""
        return cls(source, frame, Projection(source.info.crs_wkt, frame).from_frame(point[None])[0])

    def reading(
        self, scale: float, plausible: tuple[float, float], fill: float = np.nan, marks: Sequence[float] = ()
    ) -> Surface:
        """The same raster with its values scaled, and `fill` for those that are then not plausible.

        `marks` are values, before scaling, that stand for no-data.
        """
        other = copy.copy(self)
        other.scale = scale
        other._plausible = plausible
        other._fill = fill
        other._marks = np.unique(np.array(marks, np.float32))
        return other

    @property
    def fills_gaps(self) -> bool:
        return not math.isnan(self._fill)

    def merged(self, pixel_m: float) -> Surface:
        """The same raster in the largest cells of whole pixels that are no larger than this."""
        other = copy.copy(self)
        other._is_aligned = self._has_frames_grid
        other._set_pixel(pixel_m)
        return other

    def halved(self) -> Surface:
        """The same raster in cells of half the size."""
        finer = copy.copy(self)
        finer.pixel_m = self.pixel_m / 2
        finer._is_aligned = False
        return finer

    @out_of_turn()
    def window(self, bounds: Bounds, multiple: int = 1) -> Window:
        """The cells that cover `bounds`, in whole blocks of `multiple`. Off the raster is no-data."""
        low, high = covering(bounds, self._anchor, self.pixel_m, multiple)
        width, height = (int(n) for n in np.maximum(high - low, 1))
        origin = self._anchor + (low + 0.5) * self.pixel_m
        if not self._is_aligned:
            values = self._resample(origin, width, height)
        elif self.source.info.transform[4] < 0:
            values = self._read(int(low[0]), -int(low[1]) - height, width, height)[::-1]
        else:
            values = self._read(int(low[0]), int(low[1]), width, height)
        return Window(np.ascontiguousarray(values), origin, self.pixel_m)

    def _set_pixel(self, largest_m: float) -> None:
        self._merge = max(1, math.floor(largest_m / self.native_pixel_m + 1e-3))
        pixel_m = self.native_pixel_m * self._merge
        self.pixel_m = pixel_m if self._is_aligned else round(pixel_m, 3)

    def _pixels_to_frame(self, pixels: np.ndarray) -> np.ndarray:
        return self._projection.to_frame(self.source.info.to_crs(pixels))

    def _extent(self, centre: np.ndarray) -> Polygon:
        """The raster's outline, as far as the frame stays meaningful."""
        info = self.source.info
        reach = 2_000_000 / self.native_pixel_m
        left, top = np.maximum(centre - reach, 0)
        right, bottom = np.minimum(centre + reach, (info.width, info.height))
        corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom], [left, top]])
        sides = [np.linspace(a, b, 16, endpoint=False) for a, b in zip(corners, corners[1:])]
        return Polygon(self._pixels_to_frame(np.concatenate(sides)))

    def _resample(self, origin: np.ndarray, width: int, height: int) -> np.ndarray:
        """Bilinear cells. Over a kilometre, a projection differs from an affine map by centimetres."""
        middle = np.array([width, height]) / 2
        probes = origin + (middle + np.array([[0, 0], [PROBE_CELLS, 0], [0, PROBE_CELLS]])) * self.pixel_m
        at, east, north = self.source.info.to_pixels(self._projection.from_frame(probes)) / self._merge - 0.5
        matrix = np.column_stack([east - at, north - at]) / PROBE_CELLS
        is_upright = max(abs(matrix[0, 1]) * height, abs(matrix[1, 0]) * width) < NEGLIGIBLE_SKEW_PX
        matrix = matrix * np.eye(2) if is_upright else matrix
        start = at - matrix @ middle
        corners = start + np.array([[0, 0], [width, 0], [0, height], [width, height]]) @ matrix.T
        low = np.floor(corners.min(axis=0)).astype(np.intp) - 1
        size = np.ceil(corners.max(axis=0)).astype(np.intp) + 2 - low
        block = self._read(*low.tolist(), *size.tolist())

        def warped(layer: np.ndarray) -> np.ndarray:
            if not is_upright:
                return ndimage.affine_transform(
                    layer, matrix[::-1, ::-1], (start - low)[::-1], (height, width), order=1
                )
            for axis, count in ((0, width), (1, height)):  # one axis at a time is many times faster
                below, share = np.divmod(start[axis] - low[axis] + matrix[axis, axis] * np.arange(count), 1)
                first, second = (layer.take(below.astype(np.intp) + step, axis=1 - axis) for step in (0, 1))
                layer = first + (second - first) * np.expand_dims(share.astype(np.float32), axis)
            return layer

        is_gap = np.isnan(block)
        if not is_gap.any():
            return warped(block)
        return _mean(warped(np.where(is_gap, np.float32(0), block)), warped(1 - is_gap.astype(np.float32)))

    def _read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        """A block of merged pixels, which may reach past the raster."""
        merge = self._merge
        info = self.source.info
        block = np.full((height, width), np.nan, np.float32)
        left = max(column, 0)
        right = min(column + width, info.width // merge)
        top = max(row, 0)
        bottom = min(row + height, info.height // merge)
        if left >= right:
            return block
        strip = max(1, PIXELS_PER_READ // ((right - left) * merge**2))
        for first in range(top, bottom, strip):
            rows = min(strip, bottom - first)
            pixels = self.source.read(left * merge, first * merge, (right - left) * merge, rows * merge)
            block[first - row : first - row + rows, left - column : right - column] = self._cells(pixels)
        return block

    def _cells(self, pixels: np.ndarray) -> np.ndarray:
        """Scaled and merged, with NaN for all that stands for no-data."""
        with np.errstate(over="ignore"):
            values = pixels * np.float32(self.scale)
        valid = (values > self._plausible[0]) & (values < self._plausible[1])
        for mark in self._marks:
            valid &= pixels != mark
        is_whole = self.fills_gaps or valid.all()
        values[~valid] = self._fill if self.fills_gaps or self._merge == 1 else 0
        if self._merge == 1:
            return values
        means = _block_means(values, self._merge)
        return means if is_whole else _mean(means, _block_means(valid, self._merge))


def sample_positions(bounds: np.ndarray, is_sound: np.ndarray) -> np.ndarray:
    """Of a few footprints from across the scene, given the (n, 4) bounds of all."""
    usable = np.flatnonzero(is_sound | ~is_sound.any())
    ordered = usable[np.lexsort(bounds[usable].T[::-1])]
    return ordered[np.unique(((np.arange(SAMPLES) + 0.5) * len(ordered) / SAMPLES).astype(np.intp))]


def sample_windows(surface: Surface, footprints: Sequence[Footprint], reach_m: float) -> list[Window]:
    """The surroundings of a few of them."""
    bounds = np.array([each.bounds for each in footprints])
    chosen = sample_positions(bounds, np.array([each.is_sound for each in footprints]))
    corners = (footprints[at].rings[0][0] for at in chosen)
    return [surface.window(grow((x, y, x, y), reach_m)) for x, y in corners]


def _block_means(values: np.ndarray, size: int) -> np.ndarray:
    rows = values.reshape(-1, size, values.shape[1]).sum(axis=1, dtype=np.float32)
    return sum((rows[:, start::size] for start in range(1, size)), rows[:, ::size]) / np.float32(size**2)


def _mean(total: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """A cell is valid where at least half of what it covers is."""
    return np.where(weight >= 0.5, total / np.maximum(weight, 0.5), np.nan).astype(np.float32)
