"""Footprints as valid shapes in the frame."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely.wkb
from shapely.ops import unary_union
from shapely.validation import make_valid

from ..geometry import Bounds, Shape, as_multipolygon
from ..progress import SILENT, Progress
from . import wkb
from .frame import Projection
from .table import Table

Polygons = list[list[np.ndarray]]

MIN_AREA_M2 = 0.01  # anything smaller is a collapsed shape


@dataclass(frozen=True, eq=False)
class Footprint:
    row: int  # in the input table
    shape: Shape
    is_sound: bool  # False if the shape had to be repaired
    rings: Sequence[np.ndarray]  # each with the building on its left
    bounds: Bounds
    area_m2: float
    centroid: np.ndarray


def read_footprints(table: Table, projection: Projection, progress: Progress = SILENT) -> list[Footprint]:
    """Every row that has an area, repaired where need be."""
    rows = [row for row, geometry in enumerate(table.wkbs) if geometry]
    projected = wkb.transform_all(
        [each for each in table.wkbs if each], lambda xy, _: projection.to_frame(xy)
    )
    shapes = []
    for done, (row, geometry) in enumerate(zip(rows, projected)):
        if done % 500 == 0:
            progress.report(done / len(rows))
        if (found := _valid_shape(geometry)) is not None:
            shapes.append((row, found[0], found[1] and row not in table.incomplete, found[2]))
    return [each for each in _measured(shapes) if each.area_m2 >= MIN_AREA_M2] if shapes else []


def _valid_shape(geometry: bytes) -> tuple[Shape, bool, Polygons] | None:
    """The shape, whether it was sound as given, and its rings."""
    found = wkb.polygons(geometry)
    usable = [[_closed(ring) for ring in rings if _is_ring(ring)] for rings in found if _is_ring(rings[0])]
    if not usable:
        return None
    shape = shapely.wkb.loads(wkb.from_rings(usable))
    if shape.is_valid:
        return shape, sum(map(len, usable)) == sum(map(len, found)), usable
    shape = as_multipolygon(unary_union([make_valid(part) for part in shape.geoms]))
    return None if shape.is_empty else (shape, False, wkb.polygons(shape.wkb))


def _measured(shapes: Sequence[tuple[int, Shape, bool, Polygons]]) -> Iterator[Footprint]:
    """Areas, centroids and bounds for all at once, by the shoelace formula."""
    rings = [ring for *_, polygons in shapes for polygon in polygons for ring in polygon]
    signs = np.array(
        [-1 if at else 1 for *_, polygons in shapes for polygon in polygons for at in range(len(polygon))]
    )
    sizes, counts = (
        np.array([len(ring) for ring in rings]),
        np.array([sum(map(len, each[3])) for each in shapes]),
    )
    starts, firsts, points = np.cumsum(sizes) - sizes, np.cumsum(counts) - counts, np.concatenate(rings)
    local = points - np.repeat(points[starts], sizes, axis=0)  # 0 at both ends, so rings do not mix
    ahead = np.roll(local, -1, axis=0)
    cross = local[:, 0] * ahead[:, 1] - ahead[:, 0] * local[:, 1]
    signed = np.add.reduceat(cross, starts) / 2
    turns = signs * np.sign(signed)  # 1 where the building is on the ring's left
    origins = points[starts[firsts]]
    arms = points[starts] - np.repeat(origins, counts, axis=0)
    moments = np.add.reduceat((local + ahead) * cross[:, None], starts) / 6 + arms * signed[:, None]
    areas = np.add.reduceat(turns * signed, firsts)
    centroids = (
        origins + np.add.reduceat(turns[:, None] * moments, firsts) / np.maximum(areas, 1e-12)[:, None]
    )
    boxes = np.hstack([pick.reduceat(points, starts[firsts]) for pick in (np.minimum, np.maximum)]).tolist()
    rings = [ring if turn > 0 else ring[::-1] for ring, turn in zip(rings, turns.tolist())]
    for at, (row, shape, is_sound, _) in enumerate(shapes):
        own = rings[firsts[at] : firsts[at] + counts[at]]
        yield Footprint(row, shape, is_sound, own, tuple(boxes[at]), float(areas[at]), centroids[at])


def _is_ring(ring: np.ndarray) -> bool:
    return (len(ring) > 3 or (len(ring) == 3 and len(_closed(ring)) == 4)) and math.isfinite(ring.sum())


def _closed(ring: np.ndarray) -> np.ndarray:
    return ring if ring[0].tolist() == ring[-1].tolist() else np.vstack([ring, ring[:1]])
