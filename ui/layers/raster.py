"""The raster source that reads any QGIS raster layer, and needs no rasterio."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsCoordinateTransform,
    QgsCsException,
    QgsMultiBandColorRenderer,
    QgsProject,
    QgsRasterBlockFeedback,
    QgsRasterLayer,
    QgsRectangle,
)

from ...core.data.raster import RasterInfo, RasterSource
from ...core.errors import BadSetting, NotGeoreferenced, UnreadableFile, UnrelatedCrs
from ...core.rasters.image import image_bands
from ...core.rasters.mosaic import adjoins, joined, joined_heights
from ..common import GROUND_PROPERTY
from ..compat import ALPHA_BAND
from .facts import crs_wkt, file_of
from .map_service import service_bands


class LayerRaster:
    """One band of a layer. Make it on the main thread; it then no longer needs the layer."""

    def __init__(self, layer: QgsRasterLayer, band: int = 1) -> None:
        if not layer.isValid():
            raise UnreadableFile(layer.publicSource(), "a raster", "QGIS cannot open it")
        if not layer.width():
            raise BadSetting(
                "The DSM", f"the map service “{layer.name()}”", "a layer whose pixels are heights"
            )
        if not 1 <= band <= layer.bandCount():
            raise BadSetting(
                "The band", band, f"a band that “{layer.name()}” has (it has {layer.bandCount()})"
            )
        self._provider = provider = layer.dataProvider().clone()
        provider.enableProviderResampling(False)
        # These are the user's own choices under Transparency, which QGIS applies in ways numpy cannot see.
        self._blanked = [(each.min(), each.max()) for each in provider.userNoDataValues(band)]
        provider.setUserNoDataValue(band, [])
        bands = range(1, layer.bandCount() + 1)
        self._alpha = next(
            (b for b in bands if b != band and provider.colorInterpretation(b) == ALPHA_BAND), None
        )
        self._lock = threading.Lock()
        extent = provider.extent()
        width = provider.xSize()
        height = provider.ySize()
        if extent == QgsRectangle(0, -height, width, 0):  # where QGIS puts pixels that have no place
            raise NotGeoreferenced(layer.name())
        transform = (
            extent.width() / width,
            0,
            extent.xMinimum(),
            0,
            -extent.height() / height,
            extent.yMaximum(),
        )
        no_data = provider.sourceNoDataValue(band) if provider.sourceHasNoDataValue(band) else None
        self.info = RasterInfo(
            layer.name(),
            file_of(layer),
            band,
            crs_wkt(layer.crs()),
            width,
            height,
            transform,
            (file_of(layer),),
            _unit(layer, band),
            no_data,
            is_picture=layer.bandCount() >= 3 and provider.sourceDataType(band) == Qgis.DataType.Byte,
        )

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        corners = self.info.to_crs(np.array([[column, row + height], [column + width, row]]))
        extent = QgsRectangle(*corners.ravel().tolist())
        values = self._block(self.info.band, extent, width, height)
        for low, high in self._blanked:
            values[~(values < np.float32(low)) & ~(values > np.float32(high))] = np.nan  # an open end is NaN
        if self._alpha:
            values[self._block(self._alpha, extent, width, height) == 0] = np.nan
        return values

    def _block(self, band: int, extent: QgsRectangle, width: int, height: int) -> np.ndarray:
        feedback = QgsRasterBlockFeedback()
        with self._lock:
            block = self._provider.block(band, extent, width, height, feedback)
        if feedback.errors() or not block.isValid() or not block.convert(Qgis.DataType.Float64):
            reason = next(iter(feedback.errors()), "QGIS returned no pixels")
            raise UnreadableFile(self.info.source or self.info.name, "a raster", reason)
        values = np.frombuffer(bytes(block.data()), np.float64).reshape(height, width)
        with np.errstate(over="ignore"):
            single = values.astype(np.float32)
            if block.hasNoDataValue():
                single[single == np.float32(block.noDataValue())] = np.nan
        return single


def terrain_of(tiles: Sequence[QgsRasterLayer]) -> RasterSource | None:
    """Of DSMs that were gridded from classified point clouds."""
    paths = [path for each in tiles if Path(path := each.customProperty(GROUND_PROPERTY) or "").is_file()]
    return joined_heights([LayerRaster(QgsRasterLayer(each, "ground")) for each in paths]) if paths else None


def heights_of(layer: QgsRasterLayer, band: int, tiles: Iterable[QgsRasterLayer]) -> RasterSource:
    return joined_heights(_with_tiles(layer, band, tiles))


def _with_tiles(layer: QgsRasterLayer, band: int, tiles: Iterable[QgsRasterLayer]) -> list[LayerRaster]:
    return [LayerRaster(each, band) for each in (layer, *(tile for tile in tiles if tile is not layer))]


def photo_bands(
    layer: QgsRasterLayer,
    footprints: Any,
    tiles: Sequence[QgsRasterLayer] = (),
    chosen: Sequence[int] | None = None,
) -> list[RasterSource]:
    """A service's scale is measured at the `footprints`, which are a layer or a feature source."""
    if layer.isValid() and not layer.width():
        if footprints is None:
            raise BadSetting(
                "The orthophoto", "a map service here", "a file, or known footprints to go with it"
            )
        to_layer = QgsCoordinateTransform(footprints.sourceCrs(), layer.crs(), QgsProject.instance())
        try:
            return service_bands(layer, to_layer.transform(footprints.sourceExtent().center()))
        except QgsCsException as error:
            raise UnrelatedCrs(footprints.sourceCrs().authid(), layer.crs().authid()) from error
    bands = image_bands(min(each.bandCount() for each in (layer, *tiles)), chosen or _as_shown(layer))
    return [joined(_with_tiles(layer, band, tiles)) for band in bands]


def _as_shown(layer: QgsRasterLayer) -> list[int]:
    """Red, green and blue as the layer's style has them, if that only reorders the first three."""
    renderer = layer.renderer()
    if not isinstance(renderer, QgsMultiBandColorRenderer):
        return []
    shown = [renderer.redBand(), renderer.greenBand(), renderer.blueBand()]
    infrared = [4] if layer.bandCount() > 3 else []
    return shown + infrared if sorted(shown) == [1, 2, 3] else []


def tiles_beside(layer: QgsRasterLayer) -> list[QgsRasterLayer]:
    """The project's other rasters that continue this one's grid, with the same kind of pixels."""

    def kind(each: QgsRasterLayer) -> tuple:
        return each.providerType(), each.bandCount() >= 3, each.dataProvider().sourceDataType(1)

    rasters = [
        each
        for each in QgsProject.instance().mapLayers().values()
        if isinstance(each, QgsRasterLayer) and each.isValid()
    ]
    if not layer.width():
        return []
    taken = [LayerRaster(layer).info]
    found = []
    for other in (each for each in rasters if each.width() and kind(each) == kind(layer)):
        with suppress(NotGeoreferenced):
            info = LayerRaster(other).info
            if all(adjoins(each, info) for each in taken):
                taken.append(info)
                found.append(other)
    return found


def _unit(layer: QgsRasterLayer, band: int) -> str:
    """QGIS reports neither a band's unit nor, before 3.38, the vertical part of a CRS."""
    if layer.providerType() != "gdal" or not Path(file_of(layer)).is_file():
        return ""
    dataset = gdal.Open(layer.source())
    return dataset.GetRasterBand(band).GetUnitType() if dataset and band <= dataset.RasterCount else ""
