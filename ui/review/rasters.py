"""Finding a run's raster again."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer

from ...core.data.heights import PLAUSIBLE_M
from ...core.data.surface import Surface
from ...core.errors import CannotFix
from ...core.evidence.cues import CueSource
from ...core.evidence.height import HeightSource
from ...core.review.run_file import RunFile
from ...core.review.state import GroupState
from ..common import tr
from ..layer_facts import file_of
from ..raster_layer import tiles_beside, with_tiles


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
    """Put the raster under the run, if it is not in the project and can be found."""
    described = file.info["dsm"]
    if in_project(described) is None and Path(described["source"]).is_file():
        layer = QgsRasterLayer(described["source"], described["name"])
        layer.setCrs(QgsCoordinateReferenceSystem(described["crs_wkt"]))
        if layer.isValid():
            QgsProject.instance().addMapLayer(layer, False)
            QgsProject.instance().layerTreeRoot().insertLayer(1, layer)


def cue_source(file: RunFile, state: GroupState) -> CueSource:
    described = file.info["dsm"]
    if (layer := in_project(described)) is None:
        raise CannotFix(
            tr("Snapping needs the raster “{}”. Add it to the project.").format(described["name"])
        )
    source = with_tiles(layer, described["band"], tiles_beside(layer))
    return HeightSource(
        Surface.near(source, file.frame, file.pivot_of(state)).reading(
            described["metres_per_unit"], PLAUSIBLE_M
        )
    )
