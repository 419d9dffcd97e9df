"""The raster source for WMS, WMTS and XYZ layers, which have pictures but no pixels of their own."""

from __future__ import annotations

import threading
from dataclasses import replace

import numpy as np
from qgis.core import QgsDistanceArea, QgsPointXY, QgsProject, QgsRasterLayer, QgsRectangle

from ...core.data.raster import RasterInfo, RasterSource
from .facts import crs_wkt

PIXEL_M = 0.3  # asked of a service that draws at any scale
COARSEST_TILE_PIXEL_M = 0.35  # finer tiles would only be averaged again
MAX_PIXELS = 2**31 - 1


def service_bands(layer: QgsRasterLayer, place: QgsPointXY) -> list[RasterSource]:
    """Red, green and blue. `place`, in the layer's CRS, is where its scale is measured."""
    pictures = _Pictures(layer, place)
    return [_Band(pictures, band) for band in (1, 2, 3)]


class _Pictures:
    def __init__(self, layer: QgsRasterLayer, place: QgsPointXY) -> None:
        self._provider, extent = layer.dataProvider().clone(), layer.extent()
        ruler, step = QgsDistanceArea(), 1e-5 if layer.crs().isGeographic() else 1.0
        ruler.setSourceCrs(layer.crs(), QgsProject.instance().transformContext())
        ruler.setEllipsoid("EPSG:7030")
        metres_per_unit = ruler.measureLine(place, QgsPointXY(place.x(), place.y() + step)) / step or 1.0
        levels = sorted(layer.dataProvider().nativeResolutions()) or [PIXEL_M / metres_per_unit]
        size = max(
            (each for each in levels if each * metres_per_unit <= COARSEST_TILE_PIXEL_M), default=levels[0]
        )
        width, height = (min(int(side / size), MAX_PIXELS) for side in (extent.width(), extent.height()))
        transform = (size, 0, extent.xMinimum(), 0, -size, extent.yMaximum())
        self.info = RasterInfo(layer.name(), "", 1, crs_wkt(layer.crs()), width, height, transform)
        self._lock, self._latest = threading.Lock(), threading.local()

    def read(self, *block: int) -> np.ndarray:
        """Whole pixels as ARGB. The three bands ask for the same block in turn."""
        cached = self._latest.__dict__.setdefault("blocks", {})
        if block not in cached:
            column, row, width, height = block
            corners = self.info.to_crs(np.array([[column, row + height], [column + width, row]]))
            with self._lock:
                picture = self._provider.block(1, QgsRectangle(*corners.ravel().tolist()), width, height)
                data = bytes(picture.data())  # which points into the block, so that must still be alive
            if len(cached) >= 8:
                cached.pop(next(iter(cached)))
            cached[block] = np.frombuffer(data or bytes(4 * width * height), np.uint32).reshape(height, width)
        return cached[block]


class _Band:
    def __init__(self, pictures: _Pictures, band: int) -> None:
        self._pictures, self.info = pictures, replace(pictures.info, band=band)

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        """A tile that is missing comes back transparent, and so is no-data."""
        pixels = self._pictures.read(column, row, width, height)
        values = (pixels >> 8 * (3 - self.info.band) & 0xFF).astype(np.float32)
        return np.where(pixels >> 24 == 0xFF, values, np.float32("nan"))
