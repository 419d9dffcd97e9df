"""The inputs of a run, brought into one frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.ops import unary_union
from shapely.prepared import prep

from ..data import wkb
from ..data.crs import horizontal_crs, same_crs
from ..data.footprint import Footprint, read_footprints
from ..data.frame import Frame, Projection
from ..data.outlines import with_lines_closed
from ..data.raster import RasterInfo, RasterSource
from ..data.routes import Route, named_route, usual_route
from ..data.table import Table
from ..errors import (
    ASSIGN_FOOTPRINTS_CRS,
    ASSIGN_RASTER_CRS,
    LocalCrs,
    MissingCrs,
    NoPolygons,
    NoRaster,
    UnrelatedCrs,
)
from ..execution.progress import SILENT, Progress
from ..maths.geometry import Shape
from .diagnosis import no_overlap
from .heights import as_heights
from .image import Image
from .surface import Surface, sample_windows

_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])


@dataclass(frozen=True)
class Rasters:
    dsm: RasterSource | None = None
    ortho: Sequence[RasterSource] = ()  # its bands: grey, or red, green, blue and perhaps infrared
    probability: RasterSource | None = None  # that a pixel is a building's
    routes: Sequence[Route] = ()  # onto the leading raster, as QGIS draws the other layers
    transformation: str | None = None  # from the footprints' CRS, as the user names it
    terrain: RasterSource | None = None  # the ground of a point cloud that is the DSM

    @property
    def infos(self) -> list[RasterInfo]:
        """The leading raster first."""
        return [each.info for each in (self.dsm, *self.ortho, self.probability) if each]

    @property
    def files(self) -> list[str]:
        return [name for info in self.infos for name in info.files]


@dataclass(frozen=True)
class Scene:
    table: Table
    footprints: Sequence[Footprint]  # the rows that have any area
    covered: frozenset[Footprint]  # those that reach onto a raster
    frame: Frame
    projection: Projection  # between the table's CRS and the frame
    dsm: Surface | None
    image: Image | None
    probability: Surface | None
    warnings: Sequence[str]

    @classmethod
    def of(
        cls,
        table: Table,
        rasters: Rasters,
        progress: Progress = SILENT,
        height_unit: str = "auto",
        needs_metric_crs: bool = False,
    ) -> Scene:
        """Raises an `AlignerError` if they cannot be registered to each other."""
        if not rasters.infos:
            raise NoRaster
        table = with_lines_closed(table)
        corners = first_corners(table)
        for name, crs_wkt in (
            (table.name, table.crs_wkt),
            *((info.name, info.crs_wkt) for info in rasters.infos),
        ):
            if not crs_wkt:
                raise MissingCrs(name)
        frame, route_warnings = _frame(corners, table, rasters, needs_metric_crs)
        projection = Projection(table.crs_wkt, frame)
        footprints = read_footprints(table, projection, progress)
        if not footprints:
            _check_overlap(corners, table, rasters.infos[0])
            raise NoPolygons(table.name, "only shapes that have no area, or are far too large")

        def surface(source: RasterSource) -> Surface:
            if horizontal_crs(source.info.crs_wkt).is_geographic and source.info.transform[2] >= 180:
                _check_overlap(corners, table, source.info)  # in the frame, it would seem to lie right
            return Surface(source, frame, _centre_on_raster(corners, table, source.info))

        def lying_on(raster: Surface) -> list[Footprint]:
            extent = prep(raster.extent)
            if not (found := [each for each in footprints if extent.intersects(each.shape)]):
                raise no_overlap(table.name, table.crs_wkt, corners, raster.source.info)
            return found

        dsm = image = probability = None
        covered = set()
        warnings = [*table.warnings, *route_warnings]
        if rasters.dsm:
            dsm = surface(rasters.dsm)
            covered.update(on_dsm := lying_on(dsm))
            dsm, notes = as_heights(dsm, on_dsm, height_unit)
            warnings += notes
        if bands := [surface(band) for band in rasters.ortho]:
            covered.update(on_image := lying_on(bands[0]))
            image = Image.of(bands, on_image)
        if rasters.probability:
            probability = surface(rasters.probability)
            on_mask = lying_on(probability)
            probability = as_shares(probability, on_mask)
            covered = covered or set(on_mask)
        return cls(
            table, footprints, frozenset(covered), frame, projection, dsm, image, probability, warnings
        )

    @classmethod
    def of_rasters(cls, rasters: Rasters, height_unit: str = "auto") -> Scene:
        """A scene without footprints, in the leading raster's CRS. Squares stand in while it is sampled."""
        if not rasters.infos:
            raise NoRaster
        info = rasters.infos[0]
        places = np.mgrid[0.1:1:0.2, 0.1:1:0.2].reshape(2, -1).T * (info.width, info.height)
        squares = [wkb.from_rings([[info.to_crs(place + 4 * _SQUARE)]]) for place in places]
        scene = cls.of(
            Table(info.name, [], [()] * len(squares), squares, info.crs_wkt), rasters, height_unit=height_unit
        )
        return replace(
            scene, table=replace(scene.table, rows=[], geometries=[]), footprints=[], covered=frozenset()
        )

    @property
    def surfaces(self) -> list[Surface]:
        """One for each raster that footprints are registered to."""
        return [each for each in (self.dsm, self.image.colours[0] if self.image else None) if each]

    @property
    def extent(self) -> Shape:
        return unary_union(
            [each.extent for each in (*self.surfaces, None if self.surfaces else self.probability) if each]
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


def as_shares(surface: Surface, footprints: Sequence[Footprint]) -> Surface:
    """From 0 to 1, whether it is stored so, in percent or in bytes."""
    most = max(np.nan_to_num(each.values).max() for each in sample_windows(surface, footprints, 30.0))
    return surface.reading(1 / next((top for top in (1, 100) if most <= top), 255), (-0.01, 1.01))


def _frame(
    corners: np.ndarray, table: Table, rasters: Rasters, needs_metric_crs: bool
) -> tuple[Frame, list[str]]:
    """With the route that the footprints take, and a warning if that is coarse."""
    leading = rasters.infos[0]
    centre = _centre_on_raster(corners, table, leading)
    try:
        frame = Frame.around(leading.crs_wkt, centre[0], centre[1], needs_metric_crs)
    except UnrelatedCrs as error:
        raise no_overlap(table.name, table.crs_wkt, corners, leading) from error
    routes = [each for each in (*table.routes, *rasters.routes) if same_crs(each.target_wkt, leading.crs_wkt)]
    source = horizontal_crs(table.crs_wkt)
    target = horizontal_crs(leading.crs_wkt)
    start = Projection(table.crs_wkt, Frame(target.to_wkt(), 1.0)).from_frame(centre[None])[0].tolist()
    if rasters.transformation:
        named = named_route(rasters.transformation, source, target, start)
        return replace(frame, routes=[named, *routes]), []
    if any(same_crs(each.source_wkt, table.crs_wkt) for each in routes):
        return replace(frame, routes=routes), []
    route, warnings = usual_route(source, target, start)
    return replace(frame, routes=[*routes, *filter(None, [route])]), warnings


def _on_raster(corners: np.ndarray, table: Table, raster: RasterInfo) -> np.ndarray:
    """The raster's columns and rows, for those corners that have a place in its CRS."""
    crs = horizontal_crs(raster.crs_wkt)
    try:
        points = Projection(table.crs_wkt, Frame(crs.to_wkt(), 1.0)).to_frame(corners)
    except UnrelatedCrs as error:
        if crs.geodetic_crs is None:
            raise LocalCrs(raster.name, crs.name, ASSIGN_RASTER_CRS) from error
        raise LocalCrs(table.name, horizontal_crs(table.crs_wkt).name, ASSIGN_FOOTPRINTS_CRS) from error
    return raster.to_pixels(points[np.isfinite(points).all(axis=1)])


def _check_overlap(corners: np.ndarray, table: Table, raster: RasterInfo) -> None:
    pixels = _on_raster(corners, table, raster)
    if not ((pixels >= 0) & (pixels <= (raster.width, raster.height))).all(axis=1).any():
        raise no_overlap(table.name, table.crs_wkt, corners, raster)


def _centre_on_raster(corners: np.ndarray, table: Table, raster: RasterInfo) -> np.ndarray:
    """The point of the raster, in its CRS, that is nearest to the middle of the footprints."""
    pixels = _on_raster(corners, table, raster)
    if not len(pixels):
        raise no_overlap(table.name, table.crs_wkt, corners, raster)
    middle = np.clip(np.median(pixels, axis=0), 0, (raster.width, raster.height))
    return raster.to_crs(middle[None])[0]
