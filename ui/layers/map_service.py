"""The raster source for WMS, WMTS and XYZ layers, which have pictures but no pixels of their own."""

from __future__ import annotations

import threading
from dataclasses import replace

import numpy as np
from qgis.core import (
    QgsDistanceArea,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)

from ...core.data.raster import RasterInfo, RasterSource
from .facts import crs_wkt
from .refusals import FINAL, failures, refusal
from .xyz_tiles import HALF_WORLD_M, XyzTiles, parameters_of

PIXEL_M = 0.3  # asked of a service that draws at any scale
COARSEST_TILE_PIXEL_M = 0.35  # finer tiles would only be averaged again
MAX_PIXELS = 2**31 - 1
KEPT_BLOCKS = 8  # for each thread: a window is read in a few strips


def service_bands(layer: QgsRasterLayer, place: QgsPointXY) -> list[RasterSource]:
    """Red, green and blue. `place`, in the layer's CRS, is where its scale is measured."""
    pictures = _Pictures(layer, place)
    return [_Band(pictures, band) for band in (1, 2, 3)]


class _Pictures:
    def __init__(self, layer: QgsRasterLayer, place: QgsPointXY) -> None:
        metres_per_unit = _metres_per_unit(layer, place)
        coarsest = COARSEST_TILE_PIXEL_M / metres_per_unit
        self._provider = layer.dataProvider().clone()
        if parameters := parameters_of(layer.source()):
            tiles = XyzTiles(layer.name(), parameters, coarsest)
            self._read = tiles.read
            extent = QgsRectangle(-HALF_WORLD_M, -HALF_WORLD_M, HALF_WORLD_M, HALF_WORLD_M)
            size = tiles.pixel
        else:
            self._read = self._drawn
            extent = layer.extent()
            levels = sorted(self._provider.nativeResolutions()) or [PIXEL_M / metres_per_unit]
            size = max((each for each in levels if each <= coarsest), default=levels[0])
        width, height = (min(int(side / size), MAX_PIXELS) for side in (extent.width(), extent.height()))
        transform = (size, 0, extent.xMinimum(), 0, -size, extent.yMaximum())
        self.info = RasterInfo(layer.name(), "", 1, crs_wkt(layer.crs()), width, height, transform)
        self._has_drawn = False
        self._lock = threading.Lock()
        self._latest = threading.local()

    def read(self, *block: int) -> np.ndarray:
        """Whole pixels as ARGB. The three bands ask for the same block in turn."""
        cached = self._latest.__dict__.setdefault("blocks", {})
        if block not in cached:
            if len(cached) >= KEPT_BLOCKS:
                cached.pop(next(iter(cached)))
            cached[block] = self._read(*block)
        return cached[block]

    def _drawn(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        corners = self.info.to_crs(np.array([[column, row + height], [column + width, row]]))
        with self._lock, failures() as statuses:
            picture = self._provider.block(1, QgsRectangle(*corners.ravel().tolist()), width, height)
            data = bytes(picture.data())  # which points into the block, so that must still be alive
        pixels = np.frombuffer(data or bytes(4 * width * height), np.uint32).reshape(height, width)
        self._has_drawn |= bool((pixels >> 24).any())
        # Once it has drawn, other failures are gaps: WMTS servers have many ways to say "no such tile".
        for status in statuses:
            if status in FINAL or not self._has_drawn:
                raise refusal(self.info.name, status)
        return pixels


def _metres_per_unit(layer: QgsRasterLayer, place: QgsPointXY) -> float:
    ruler = QgsDistanceArea()
    ruler.setSourceCrs(layer.crs(), QgsProject.instance().transformContext())
    ruler.setEllipsoid("EPSG:7030")
    step = 1e-5 if layer.crs().isGeographic() else 1.0
    return ruler.measureLine(place, QgsPointXY(place.x(), place.y() + step)) / step or 1.0


class _Band:
    def __init__(self, pictures: _Pictures, band: int) -> None:
        self._pictures = pictures
        self.info = replace(pictures.info, band=band)

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        """A tile that is missing comes back transparent, and so is no-data."""
        pixels = self._pictures.read(column, row, width, height)
        values = (pixels >> 8 * (3 - self.info.band) & 0xFF).astype(np.float32)
        return np.where(pixels >> 24 == 0xFF, values, np.float32("nan"))
