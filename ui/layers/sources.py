"""Finding the layers that a run was made from."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from ...core.rasters.scene import Rasters
from ...core.run.file import RunFile
from ..common import ROLE_PROPERTY
from .facts import file_of
from .raster import heights_of, photo_bands, tiles_beside


def footprints_of(info: Mapping[str, Any]) -> QgsVectorLayer | None:
    return _in_project(info["footprints"], QgsVectorLayer)


def raster_of(info: Mapping[str, Any], key: str) -> QgsRasterLayer | None:
    """`key` is "dsm" or "ortho"."""
    return _in_project(info[key], QgsRasterLayer) if info[key] else None


def rasters_of(file: RunFile, buildings: QgsVectorLayer) -> Rasters:
    """Copies of those that the project has."""
    dsm = raster_of(file.info, "dsm")
    ortho = raster_of(file.info, "ortho")
    return Rasters(
        dsm and heights_of(dsm, file.info["dsm"]["bands"][0], tiles_beside(dsm)),
        photo_bands(ortho, buildings, tiles_beside(ortho), file.info["ortho"]["bands"]) if ortho else [],
    )


def add_rasters(file: RunFile) -> None:
    """Put the rasters under the run, if they are not in the project and can be found."""
    for key in ("dsm", "ortho"):
        described = file.info[key]
        if described and raster_of(file.info, key) is None and Path(described["source"]).is_file():
            layer = QgsRasterLayer(described["source"], described["name"])
            layer.setCrs(QgsCoordinateReferenceSystem(described["crs_wkt"]))
            if layer.isValid():
                QgsProject.instance().addMapLayer(layer, False)
                QgsProject.instance().layerTreeRoot().insertLayer(1, layer)


def _in_project(described: Mapping[str, Any], kind: type[QgsMapLayer]) -> Any:
    """By its file and name or else, as when the files have been moved, by either."""

    def likeness(layer: QgsMapLayer) -> tuple[bool, bool]:
        has_name = layer.name() == described["name"]
        has_file = file_of(layer) == described["source"]  # or, as a copy in memory, has none either
        return has_file and (has_name or bool(described["source"])), has_name

    layers = [each for each in QgsProject.instance().mapLayers().values() if isinstance(each, kind)]
    theirs = [each for each in layers if each.isValid() and not each.customProperty(ROLE_PROPERTY)]
    return max((each for each in theirs if any(likeness(each))), key=likeness, default=None)
