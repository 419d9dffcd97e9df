"""What a run has in and around a place, by its spatial index."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from shapely.geometry import Point
from shapely.prepared import prep

from ..data.footprint import Footprint
from ..io import geopackage
from ..io.sql import sql
from ..maths.geometry import Bounds, Shape, bounds_around, corners_of, grow
from . import layout
from .file import BRIEF_WAIT_S, RunFile
from .reader import reading

_IN_BOX = "IN (SELECT id FROM {index} WHERE maxx >= ? AND maxy >= ? AND minx <= ? AND miny <= ?)"
_QUERIES = {
    layout.BUILDINGS: "SELECT group_id, building_no, geom FROM buildings WHERE building_no ",
    layout.PROPOSALS: "SELECT group_id, NULL, geom FROM proposals WHERE group_id ",
    layout.ORIGINALS: "SELECT group_id, building_no, originals.geom FROM originals "
    "JOIN buildings USING (building_no) WHERE building_no ",
}


class Nearby(NamedTuple):
    group_id: int | None
    building: int | None  # None for a proposed shape
    footprint: Footprint


def nearby(file: RunFile, bounds: Bounds, as_drawn: bool = False) -> list[Nearby]:
    """Buildings and proposed shapes as they are saved, or else the buildings as they were drawn."""
    box = bounds_around(file.projection.from_frame(corners_of(bounds)))
    found = []
    with reading(file.path, BRIEF_WAIT_S) as db:
        for layer in [layout.ORIGINALS] if as_drawn else [layout.BUILDINGS, layout.PROPOSALS]:
            rows = db.execute(sql(_QUERIES[layer] + _IN_BOX, index=f"rtree_{layer}_geom"), box).fetchall()
            in_frame = file.outlines_in_frame if layer == layout.PROPOSALS else file.in_frame
            footprints = in_frame([geopackage.decode(blob) or b"" for _, _, blob in rows])
            found += [Nearby(rows[each.row][0], rows[each.row][1], each) for each in footprints]
    return found


def at_point(file: RunFile, point: np.ndarray, reach_m: float, as_drawn: bool = False) -> Nearby | None:
    """The smallest one there, so that a part inside an outline can be picked."""
    spot = Point(point)
    found = [each for each in nearby(file, grow((*point, *point), reach_m), as_drawn) if each.group_id]
    found = [each for each in found if each.footprint.shape.distance(spot) <= reach_m]
    return min(
        found, key=lambda each: (each.footprint.shape.distance(spot), each.footprint.area_m2), default=None
    )


def groups_in(file: RunFile, area: Shape) -> list[int]:
    """Those that have the middle of any building in it."""
    prepared = prep(area)
    inside = (each for each in nearby(file, area.bounds) if prepared.contains(Point(each.footprint.centroid)))
    return sorted({each.group_id for each in inside if each.group_id})
