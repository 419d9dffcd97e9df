"""The accuracy measures of He et al. 2023, section 3.2."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist, squareform
from shapely.affinity import translate

from .data import wkb
from .data.footprint import Footprint, read_footprints
from .data.frame import Frame, Projection
from .data.outlines import with_lines_closed
from .data.table import Table
from .errors import CannotPair, MissingCrs
from .maths.geometry import Shape, box_pairs
from .rasters.scene import first_corners

SUCCESS_IOU = 0.75  # above which a building counts as registered


@dataclass(frozen=True)
class Accuracy:
    """Means over the true footprints that have a counterpart in the result."""

    buildings: int
    unmatched: int  # true footprints without a counterpart
    iou: float
    precision: float
    recall: float
    f1: float
    share_iou_75: float
    centroid_distance_m: float
    angle_deg: float


def evaluate(result: Table, truth: Table, id_field: str | None = None) -> Accuracy:
    """Compare footprints that share a value of `id_field` or, without one, that overlap most."""
    result = with_lines_closed(result)
    truth = with_lines_closed(truth)
    for table in (result, truth):
        first_corners(table)
        if not table.crs_wkt:
            raise MissingCrs(table.name)
    frame = Frame.around(truth.crs_wkt, *np.median(first_corners(truth), axis=0))
    found, true = (read_footprints(table, Projection(table.crs_wkt, frame)) for table in (result, truth))
    if id_field is None:
        pairs = _pairs_by_overlap(found, true)
    else:
        candidates = _by_id(result, found, id_field)
        wanted = _by_id(truth, true, id_field)
        pairs = [(candidates[key], each) for key, each in wanted.items() if key in candidates]
    if not pairs:
        raise CannotPair(
            f"no value of “{id_field}” is in both layers" if id_field else "none of them overlap"
        )
    means = np.mean([_measures(*pair) for pair in pairs], axis=0).tolist()
    return Accuracy(len(pairs), len(true) - len(pairs), *means)


def angle_between(first: Shape, second: Shape) -> float:
    """Degrees between the long sides of the least boxes, or between the longest chords if that is less."""
    turns = [abs(heading(first) - heading(second)) % 180 for heading in (_box_heading, _chord_heading)]
    return min(min(turn, 180 - turn) for turn in turns)


def _measures(found: Footprint, true: Footprint) -> tuple[float, ...]:
    shared = found.shape.intersection(true.shape).area
    both = found.area_m2 + true.area_m2
    iou = shared / (both - shared)
    distance = math.dist(found.centroid, true.centroid)
    precision = shared / found.area_m2
    recall = shared / true.area_m2
    f1 = 2 * shared / both
    return iou, precision, recall, f1, iou > SUCCESS_IOU, distance, angle_between(found.shape, true.shape)


def _box_heading(shape: Shape) -> float:
    local = translate(shape, -shape.bounds[0], -shape.bounds[1])  # GEOS loses digits far from the origin
    sides = np.diff(wkb.points(local.minimum_rotated_rectangle.wkb)[:3], axis=0)
    x, y = sides[np.argmax(np.hypot(*sides.T))]
    return math.degrees(math.atan2(y, x))


def _chord_heading(shape: Shape) -> float:
    corners = wkb.points(shape.convex_hull.wkb)
    first, second = divmod(int(np.argmax(squareform(pdist(corners)))), len(corners))
    x, y = corners[second] - corners[first]
    return math.degrees(math.atan2(y, x))


def _by_id(table: Table, footprints: Sequence[Footprint], name: str) -> dict[Any, Footprint]:
    names = [field.name for field in table.fields]
    if name not in names:
        raise CannotPair(f"“{table.name}” has no field “{name}”, only {', '.join(names) or 'geometry'}")
    ids = table.column(name)
    known = [each for each in footprints if ids[each.row] is not None]
    by_id = {str(ids[each.row]): each for each in known}
    if len(by_id) < len(known):
        raise CannotPair(f"values of “{name}” repeat in “{table.name}”")
    return by_id


def _pairs_by_overlap(
    found: Sequence[Footprint], true: Sequence[Footprint]
) -> list[tuple[Footprint, Footprint]]:
    candidates: dict[int, list[Footprint]] = {}
    for first, second in box_pairs(np.array([each.bounds for each in (*found, *true)])).tolist():
        if first < len(found) <= second:
            candidates.setdefault(second - len(found), []).append(found[first])
    pairs = []
    for at, near in candidates.items():
        wanted = true[at]
        overlaps = [
            each.shape.intersection(wanted.shape).area / each.shape.union(wanted.shape).area for each in near
        ]
        if any(overlaps):
            pairs.append((near[int(np.argmax(overlaps))], wanted))
    return pairs
