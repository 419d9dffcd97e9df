"""Several tiles of one grid, read as one raster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pyproj import CRS

from ..errors import MismatchedTiles, MissingCrs
from .raster import RasterInfo, RasterSource

ALIGNED_WITHIN_PX = 0.1


class Mosaic:
    """Where tiles overlap, the first that has data wins."""

    def __init__(self, tiles: Sequence[RasterSource]) -> None:
        first = tiles[0].info
        for tile in tiles:
            if not tile.info.crs_wkt:
                raise MissingCrs(tile.info.name)
            if reason := mismatch(first, tile.info):
                raise MismatchedTiles(first.name, tile.info.name, reason)
        starts = np.rint([_start(first, tile.info) for tile in tiles]).astype(int)
        low = starts.min(axis=0)
        self._tiles, self._starts = tiles, starts - low
        self._ends = self._starts + [(tile.info.width, tile.info.height) for tile in tiles]
        (a, b, _, d, e, _), (c, f) = first.transform, first.to_crs(low[None])[0].tolist()
        width, height = self._ends.max(axis=0).tolist()
        files = tuple(name for tile in tiles for name in tile.info.files)
        self.info = replace(first, width=width, height=height, transform=(a, b, c, d, e, f), files=files)

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        block = np.full((height, width), np.nan, np.float32)
        lows, highs = (
            np.maximum(self._starts, (column, row)),
            np.minimum(self._ends, (column + width, row + height)),
        )
        for at in np.flatnonzero((lows < highs).all(axis=1)).tolist():
            (x, y), (across, down) = (lows[at] - (column, row)).tolist(), (highs[at] - lows[at]).tolist()
            part = block[y : y + down, x : x + across]
            left, top = (lows[at] - self._starts[at]).tolist()
            np.copyto(part, self._tiles[at].read(left, top, across, down), where=np.isnan(part))
        return block


def joined(tiles: Sequence[RasterSource]) -> RasterSource:
    return tiles[0] if len(tiles) == 1 else Mosaic(tiles)


def mismatch(first: RasterInfo, other: RasterInfo) -> str:
    """Why two rasters are not tiles of one grid, or nothing if they are."""
    if first.crs_wkt != other.crs_wkt and not CRS(first.crs_wkt).equals(
        other.crs_wkt, ignore_axis_order=True
    ):
        return "their CRSs differ"
    start, size = _start(first, other), np.array([other.width, other.height])
    if np.abs(first.to_pixels(other.to_crs(size[None]))[0] - start - size).max() > ALIGNED_WITHIN_PX:
        return "their pixels differ in size"
    return "their pixels do not line up" if np.abs(start - np.rint(start)).max() > ALIGNED_WITHIN_PX else ""


def adjoins(first: RasterInfo, other: RasterInfo) -> bool:
    """Whether `other` is a further tile of `first`, rather than another raster of the same place."""
    if not (first.crs_wkt and other.crs_wkt) or mismatch(first, other):
        return False
    start = _start(first, other)
    shared = np.minimum(
        start + np.array([other.width, other.height]), (first.width, first.height)
    ) - np.maximum(start, 0)
    return bool(shared.clip(0).prod() < 0.5 * min(first.width * first.height, other.width * other.height))


def _start(first: RasterInfo, other: RasterInfo) -> np.ndarray:
    return first.to_pixels(other.to_crs(np.zeros((1, 2))))[0]
