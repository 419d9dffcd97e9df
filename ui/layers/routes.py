"""The datum shifts with which QGIS draws layers on each other."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pyproj.exceptions import ProjError
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsPointXY,
    QgsRasterLayer,
)

from ...core.data.crs import horizontal_crs
from ...core.data.routes import Route, is_usual
from .facts import crs_wkt

REVERSE = Qgis.TransformDirection.Reverse


def drawn_routes(
    footprints: Any,
    rasters: Sequence[QgsRasterLayer | None],
    map_crs: QgsCoordinateReferenceSystem | None,
    context: QgsCoordinateTransformContext,
) -> list[Route]:
    """Onto the first raster, for each CRS that QGIS takes there otherwise than PROJ would by itself.

    QGIS takes every layer to the map's CRS, so a route leads there, and back along the raster's own way.
    `footprints` are a layer, a feature source or None.
    """
    leading, *others = [each for each in rasters if each is not None] or [None]
    if leading is None or not leading.crs().isValid():
        return []
    map_crs = map_crs if map_crs is not None and map_crs.isValid() else leading.crs()
    sources = [each.crs() for each in others] + ([] if footprints is None else [footprints.sourceCrs()])
    raster_to_map = QgsCoordinateTransform(leading.crs(), map_crs, context)
    routes = []
    for crs in {crs_wkt(each): each for each in sources if crs_wkt(each) and each != leading.crs()}.values():
        with suppress(QgsCsException, ProjError):  # the run then says what is wrong with the CRSs
            place = _middle(footprints, leading, context)
            route = _route(QgsCoordinateTransform(crs, map_crs, context), raster_to_map, place)
            if not is_usual(route):
                routes.append(route)
    return routes


def _middle(footprints: Any, raster: QgsRasterLayer, context: QgsCoordinateTransformContext) -> QgsPointXY:
    """Of what both cover, in the raster's CRS."""
    if footprints is None:
        return raster.extent().center()
    to_raster = QgsCoordinateTransform(footprints.sourceCrs(), raster.crs(), context)
    shared = to_raster.transformBoundingBox(footprints.sourceExtent()).intersect(raster.extent())
    return (raster.extent() if shared.isEmpty() else shared).center()


def _route(
    layer_to_map: QgsCoordinateTransform, raster_to_map: QgsCoordinateTransform, place: QgsPointXY
) -> Route:
    start = layer_to_map.transform(raster_to_map.transform(place), REVERSE)
    end = raster_to_map.transform(layer_to_map.transform(start), REVERSE)
    legs = [each for each in (layer_to_map, raster_to_map) if not each.isShortCircuited()]
    return Route(
        horizontal_crs(crs_wkt(layer_to_map.sourceCrs())).to_wkt(),
        horizontal_crs(crs_wkt(raster_to_map.sourceCrs())).to_wkt(),
        [start.x(), start.y()],
        [end.x(), end.y()],
        [each.instantiatedCoordinateOperationDetails().proj for each in legs],
    )
