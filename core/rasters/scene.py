"""The inputs of a run, brought into one frame."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.ops import unary_union

from ..data import wkb
from ..data.crs import horizontal_crs, same_crs
from ..data.footprint import Footprint
from ..data.frame import Frame, Projection
from ..data.inventory import Inventory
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
from ..execution.runner import SERIAL, Runner
from ..lazy import lazy
from ..maths.geometry import Shape
from .diagnosis import no_overlap
from .heights import as_heights
from .image import Image
from .surface import Surface, sample_positions, sample_windows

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
    inventory: Inventory  # the rows that have any area
    is_covered: np.ndarray  # whether each of those reaches onto a raster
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
        runner: Runner = SERIAL,
    ) -> Scene:
        """Raises an `AlignerError` if they cannot be registered to each other."""
        if not rasters.infos:
            raise NoRaster
        table = with_lines_closed(table)
        corners = first_corners(table)
        layers: list[Table | RasterInfo] = [table, *rasters.infos]
        for layer in layers:
            if not layer.crs_wkt:
                raise MissingCrs(layer.name)
        frame, route_warnings = _frame(corners, table, rasters, needs_metric_crs)
        projection = Projection(table.crs_wkt, frame)
        inventory = Inventory.of(table, projection, runner, progress)
        if not len(inventory):
            _check_overlap(corners, table, rasters.infos[0])
            raise NoPolygons(table.name, "only shapes that have no area, or are far too large")

        def surface(source: RasterSource) -> Surface:
            if horizontal_crs(source.info.crs_wkt).is_geographic and source.info.transform[2] >= 180:
                _check_overlap(corners, table, source.info)  # in the frame, it would seem to lie right
            return Surface(source, frame, _centre_on_raster(corners, table, source.info))

        def lying_on(raster: Surface) -> tuple[np.ndarray, list[Footprint]]:
            """Whether each footprint does, and a few that do."""
            is_on = inventory.reaching_onto(raster.extent, projection)
            if not is_on.any():
                raise no_overlap(table.name, table.crs_wkt, corners, raster.source.info)
            chosen = sample_positions(inventory.bounds[is_on], inventory.is_sound[is_on])
            return is_on, inventory[np.flatnonzero(is_on)[chosen]].footprints(projection)

        dsm = image = probability = None
        is_covered = np.zeros(len(inventory), bool)
        warnings = [*table.warnings, *route_warnings]
        if rasters.dsm:
            dsm = surface(rasters.dsm)
            is_covered, samples = lying_on(dsm)
            dsm, notes = as_heights(dsm, samples, height_unit)
            warnings += notes
        if bands := [surface(band) for band in rasters.ortho]:
            is_on_image, samples = lying_on(bands[0])
            is_covered |= is_on_image
            image = Image.of(bands, samples)
        if rasters.probability:
            probability = surface(rasters.probability)
            is_on_mask, samples = lying_on(probability)
            probability = as_shares(probability, samples)
            is_covered = is_covered if dsm or image else is_on_mask
        return cls(table, inventory, is_covered, frame, projection, dsm, image, probability, warnings)

    @classmethod
    def of_rasters(cls, rasters: Rasters, height_unit: str = "auto") -> Scene:
        """A scene without footprints, in the leading raster's CRS. Squares stand in while it is sampled."""
        if not rasters.infos:
            raise NoRaster
        info = rasters.infos[0]
        places = np.mgrid[0.1:1:0.2, 0.1:1:0.2].reshape(2, -1).T * (info.width, info.height)
        squares = [wkb.from_rings([[info.to_crs(place + 4 * _SQUARE)]]) for place in places]
        table = Table(info.name, [], [()] * len(squares), squares, info.crs_wkt)
        scene = cls.of(table, rasters, height_unit=height_unit)
        return replace(
            scene, table=table.subset([]), inventory=scene.inventory[:0], is_covered=scene.is_covered[:0]
        )

    @lazy
    def footprints(self) -> list[Footprint]:
        """All of the inventory at once, in the order of the input. Each takes some kilobytes."""
        return self.inventory[np.argsort(self.inventory.rows)].footprints(self.projection)

    @lazy
    def covered(self) -> list[Footprint]:
        """Those of them that reach onto a raster."""
        return list(itertools.compress(self.footprints, self.is_covered[np.argsort(self.inventory.rows)]))

    @property
    def surfaces(self) -> list[Surface]:
        """One for each raster that footprints are registered to."""
        return [each for each in (self.dsm, self.image.colours[0] if self.image else None) if each]

    @property
    def extent(self) -> Shape:
        rasters = self.surfaces or filter(None, [self.probability])
        return unary_union([each.extent for each in rasters])


def first_corners(table: Table) -> np.ndarray:
    """(n, 2): a corner of every polygon. Raises `NoPolygons` if there is none."""
    corners = bytearray()
    kinds: set[int] = set()
    for geometry in filter(None, table.wkbs):
        if start := wkb.start_of_only_ring(geometry):
            corners += geometry[start : start + wkb.POINT_BYTES]
            continue
        for kind, rings in wkb.parts(geometry):
            kinds.add(kind)
            if kind == wkb.POLYGON and rings:
                corners += rings[0][:1].astype("<f8").tobytes()
    if not corners:
        found = [name for kind, name in ((wkb.POINT, "points"), (wkb.LINE, "lines")) if kind in kinds]
        raise NoPolygons(table.name, " and ".join(found) or ("no geometry" if table.rows else "no features"))
    return np.nan_to_num(np.frombuffer(corners, "<f8").reshape(-1, 2))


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
