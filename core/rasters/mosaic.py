"""Several tiles, read as one raster on the first one's grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.crs import same_crs
from ..data.raster import RasterInfo, RasterSource
from ..errors import MissingCrs
from ..maths.geometry import corners_of
from .regridding import Regridded, Scaled
from .units import declared_unit

ALIGNED_WITHIN_PX = 0.1  # a tile that is further off the first one's grid is resampled


class Mosaic:
    """Where tiles overlap, the first that has data wins."""

    def __init__(self, tiles: Sequence[RasterSource]) -> None:
        first = tiles[0].info
        for tile in tiles:
            if not tile.info.crs_wkt:
                raise MissingCrs(tile.info.name)
        tiles = [tile if is_on_grid(first, tile.info) else Regridded(tile, first) for tile in tiles]
        starts = np.rint([_start(first, tile.info) for tile in tiles]).astype(np.int64)
        low = starts.min(axis=0)
        self._tiles = tiles
        self._starts = starts - low
        self._ends = self._starts + [(tile.info.width, tile.info.height) for tile in tiles]
        a, b, _, d, e, _ = first.transform
        c, f = first.to_crs(low[None])[0].tolist()
        width, height = self._ends.max(axis=0).tolist()
        files = tuple(name for tile in tiles for name in tile.info.files)
        self.info = replace(first, width=width, height=height, transform=(a, b, c, d, e, f), files=files)

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        block = np.full((height, width), np.nan, np.float32)
        lows = np.maximum(self._starts, (column, row))
        highs = np.minimum(self._ends, (column + width, row + height))
        for at in np.flatnonzero((lows < highs).all(axis=1)).tolist():
            x, y = (lows[at] - (column, row)).tolist()
            across, down = (highs[at] - lows[at]).tolist()
            part = block[y : y + down, x : x + across]
            left, top = (lows[at] - self._starts[at]).tolist()
            np.copyto(part, self._tiles[at].read(left, top, across, down), where=np.isnan(part))
        return block


def joined(tiles: Sequence[RasterSource]) -> RasterSource:
    return tiles[0] if len(tiles) == 1 else Mosaic(tiles)


def joined_heights(tiles: Sequence[RasterSource]) -> RasterSource:
    """In the first tile's unit. A tile that declares none is taken to be in metres."""
    scales = [(tile.info.crs_wkt and declared_unit(tile.info)[0]) or 1.0 for tile in tiles]
    factors = [scale / scales[0] for scale in scales]
    return joined([tile if factor == 1 else Scaled(tile, factor) for tile, factor in zip(tiles, factors)])


def is_on_grid(first: RasterInfo, other: RasterInfo) -> bool:
    if not same_crs(first.crs_wkt, other.crs_wkt):
        return False
    corners = corners_of((0, 0, other.width, other.height))
    offsets = first.to_pixels(other.to_crs(corners)) - corners
    return bool(np.abs(offsets - np.rint(offsets[0])).max() <= ALIGNED_WITHIN_PX)


def adjoins(first: RasterInfo, other: RasterInfo) -> bool:
    """Whether `other` is a further tile of `first`, rather than another raster of the same place."""
    if not (first.crs_wkt and other.crs_wkt) or not is_on_grid(first, other):
        return False
    start = _start(first, other)
    end = start + np.array([other.width, other.height])
    shared = np.minimum(end, (first.width, first.height)) - np.maximum(start, 0)
    return bool(shared.clip(0).prod() < 0.5 * min(first.width * first.height, other.width * other.height))


def _start(first: RasterInfo, other: RasterInfo) -> np.ndarray:
    return first.to_pixels(other.to_crs(np.zeros((1, 2))))[0]
