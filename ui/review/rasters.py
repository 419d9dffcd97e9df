"""Finding a run's raster again."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer, QgsVectorLayer

from ...core.data.heights import PLAUSIBLE_M
from ...core.data.image import Image
from ...core.data.surface import Surface
from ...core.errors import CannotFix
from ...core.evidence.cues import CueSource
from ...core.evidence.height import HeightSource
from ...core.evidence.photo import PhotoSource
from ...core.run.file import RunFile
from ...core.run.state import GroupState
from ..common import tr
from ..layers.facts import file_of
from ..layers.raster import photo_bands, tiles_beside, with_tiles


def in_project(described: dict[str, Any]) -> QgsRasterLayer | None:
    """By its file or else, as when the files have been moved, by its name."""
    rasters = [
        each
        for each in QgsProject.instance().mapLayers().values()
        if isinstance(each, QgsRasterLayer) and each.isValid()
    ]
    by_file = [each for each in rasters if described["source"] and file_of(each) == described["source"]]
    return next(iter(by_file or [each for each in rasters if each.name() == described["name"]]), None)


def add_rasters(file: RunFile) -> None:
    """Put the rasters under the run, if they are not in the project and can be found."""
    for described in filter(None, (file.info["dsm"], file.info["ortho"])):
        if in_project(described) is None and Path(described["source"]).is_file():
            layer = QgsRasterLayer(described["source"], described["name"])
            layer.setCrs(QgsCoordinateReferenceSystem(described["crs_wkt"]))
            if layer.isValid():
                QgsProject.instance().addMapLayer(layer, False)
                QgsProject.instance().layerTreeRoot().insertLayer(1, layer)


def cue_source(file: RunFile, state: GroupState, buildings: QgsVectorLayer) -> CueSource:
    """Of the run's leading raster."""
    described, pivot = file.info["dsm"] or file.info["ortho"], file.pivot_of(state)
    if (layer := in_project(described)) is None:
        raise CannotFix(
            tr("Snapping needs the raster “{}”. Add it to the project.").format(described["name"])
        )
    if file.info["dsm"]:
        dsm = with_tiles(layer, described["bands"][0], tiles_beside(layer))
        return HeightSource(Surface.near(dsm, file.frame, pivot).reading(described["scale"], PLAUSIBLE_M))
    bands = [
        Surface.near(band, file.frame, pivot)
        for band in photo_bands(layer, buildings, tiles_beside(layer), described["bands"])
    ]
    return PhotoSource.of(Image.of(bands, file.footprints(state)))
