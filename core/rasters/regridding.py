"""A tile on another tile's grid, or in its unit."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError
from scipy import ndimage

from ..data.crs import horizontal_crs, same_crs
from ..data.raster import RasterInfo, RasterSource
from ..data.routes import transformed
from ..errors import MismatchedTiles

LATTICE_PX = 32  # between the pixels that are converted exactly
MAX_PIXELS = 2**31 - 1


class Scaled:
    def __init__(self, tile: RasterSource, factor: float) -> None:
        self.info = tile.info
        self._tile = tile
        self._factor = np.float32(factor)

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self._tile.read(column, row, width, height) * self._factor


class Regridded:
    """Bilinear, from a tile of another CRS, orientation or pixel size."""

    def __init__(self, tile: RasterSource, grid: RasterInfo) -> None:
        self._tile = tile
        self._grid = grid
        own = tile.info
        self._transformer = None
        try:
            if not same_crs(grid.crs_wkt, own.crs_wkt):
                self._transformer = _transformer(grid.crs_wkt, own.crs_wkt)
        except ProjError as error:
            raise MismatchedTiles(grid.name, own.name) from error
        shares = np.mgrid[0:1:5j, 0:1:5j].reshape(2, -1).T
        rim = self._converted(own.to_crs(shares * (own.width, own.height)), is_forward=False)
        if not np.isfinite(rim).all() or np.abs(grid.to_pixels(rim)).max() > MAX_PIXELS:
            raise MismatchedTiles(grid.name, own.name)
        low = np.floor(grid.to_pixels(rim).min(axis=0) + 1e-6)
        width, height = map(int, np.ceil(grid.to_pixels(rim).max(axis=0) - 1e-6) - low)
        a, b, _, d, e, _ = grid.transform
        west, north = grid.to_crs(low[None])[0].tolist()
        self.info = replace(
            own, crs_wkt=grid.crs_wkt, width=width, height=height, transform=(a, b, west, d, e, north)
        )

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        own = self._tile.info
        places = self._own_pixels(column, row, width, height)
        size = np.array([own.height, own.width])
        is_on_tile = ((places >= -0.5) & (places <= size[:, None, None] - 0.5)).all(axis=0)
        if not is_on_tile.any():
            return np.full((height, width), np.nan, np.float32)
        top, left = np.maximum(np.floor(places[:, is_on_tile].min(axis=1)), 0).astype(np.intp).tolist()
        beyond = np.minimum(np.ceil(places[:, is_on_tile].max(axis=1)) + 1, size)
        bottom, right = beyond.astype(np.intp).tolist()
        block = self._tile.read(left, top, right - left, bottom - top)
        within = places - np.array([top, left])[:, None, None]
        is_known = np.isfinite(block)
        weights = ndimage.map_coordinates(is_known.astype(np.float32), within, order=1, mode="nearest")
        totals = ndimage.map_coordinates(np.where(is_known, block, 0), within, order=1, mode="nearest")
        means = totals / np.maximum(weights, 0.5)
        return np.where(is_on_tile & (weights >= 0.5), means, np.nan).astype(np.float32)

    def _own_pixels(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        """(2, height, width): the tile's row and column under each pixel, counted from its first centre."""
        nodes = np.indices((height // LATTICE_PX + 2, width // LATTICE_PX + 2))[::-1].transpose(1, 2, 0)
        points = self.info.to_crs(nodes.reshape(-1, 2) * LATTICE_PX + np.array([column + 0.5, row + 0.5]))
        own = self._tile.info.to_pixels(self._converted(points, is_forward=True)).reshape(nodes.shape) - 0.5
        between = np.indices((height, width)) / LATTICE_PX
        places = [ndimage.map_coordinates(own[..., axis], between, order=1) for axis in (1, 0)]
        return np.round(places, 4)

    def __reduce__(self) -> tuple:
        """As a projection does."""
        return Regridded, (self._tile, self._grid)

    def _converted(self, points: np.ndarray, is_forward: bool) -> np.ndarray:
        return points if self._transformer is None else transformed(self._transformer, points, is_forward)


@lru_cache(16)
def _transformer(source_wkt: str, target_wkt: str) -> Transformer:
    return Transformer.from_crs(horizontal_crs(source_wkt), horizontal_crs(target_wkt), always_xy=True)
