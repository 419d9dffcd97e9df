"""The inputs of a run, brought into one frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from shapely.prepared import prep

from ..errors import MissingCrs, NoOverlap, NoPolygons
from ..progress import SILENT, Progress
from . import wkb
from .footprint import Footprint, read_footprints
from .frame import Frame, Projection, horizontal_crs
from .heights import as_heights
from .raster import RasterInfo, RasterSource
from .surface import Surface
from .table import Table


@dataclass(frozen=True)
class Scene:
    table: Table
    footprints: Sequence[Footprint]  # the rows that have any area
    surface: Surface
    frame: Frame
    projection: Projection  # between the table's CRS and the frame
    covered: frozenset[Footprint]  # those that reach onto the raster
    warnings: Sequence[str]

    @classmethod
    def of(
        cls, table: Table, dsm: RasterSource, progress: Progress = SILENT, height_unit: str = "auto"
    ) -> Scene:
        """Raises an `AlignerError` if the two cannot be registered to each other."""
        corners = first_corners(table)
        if not table.crs_wkt:
            raise MissingCrs(table.name)
        if not dsm.info.crs_wkt:
            raise MissingCrs(dsm.info.name)
        centre = _centre_on_raster(corners, table, dsm.info)
        frame = Frame.around(dsm.info.crs_wkt, *centre)
        projection = Projection(table.crs_wkt, frame)
        surface = Surface(dsm, frame, centre)
        footprints = read_footprints(table, projection, progress)
        if not footprints:
            raise NoPolygons(table.name, "only shapes that have no area, or are far too large")
        raster = prep(surface.extent)
        covered = [each for each in footprints if raster.intersects(each.shape)]
        if not covered:
            raise NoOverlap(table.name, dsm.info.name)
        surface, warnings = as_heights(surface, covered, height_unit)
        return cls(
            table, footprints, surface, frame, projection, frozenset(covered), [*table.warnings, *warnings]
        )


def first_corners(table: Table) -> np.ndarray:
    """A corner of every polygon. Raises `NoPolygons` if there is none."""
    parts = [part for geometry in table.wkbs if geometry for part in wkb.parts(geometry)]
    corners = [rings[0][0] for kind, rings in parts if kind == wkb.POLYGON and rings and len(rings[0])]
    if not corners:
        kinds = {kind for kind, _ in parts}
        found = [name for kind, name in ((wkb.POINT, "points"), (wkb.LINE, "lines")) if kind in kinds]
        raise NoPolygons(table.name, " and ".join(found) or ("no geometry" if table.rows else "no features"))
    return np.nan_to_num(np.array(corners))


def _centre_on_raster(corners: np.ndarray, table: Table, raster: RasterInfo) -> np.ndarray:
    """The point of the raster, in its CRS, that is nearest to the middle of the footprints."""
    points = Projection(table.crs_wkt, Frame(horizontal_crs(raster.crs_wkt).to_wkt(), 1.0)).to_frame(corners)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise NoOverlap(table.name, raster.name)
    middle = np.clip(np.median(raster.to_pixels(points), axis=0), 0, (raster.width, raster.height))
    return raster.to_crs(middle[None])[0]
