"""Footprints as valid shapes in the frame."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely.wkb

from ..execution.progress import SILENT, Progress
from ..maths.geometry import Bounds, Shape, contains_points
from . import wkb
from .frame import Frame, Projection
from .pose import Pose, displacement
from .raster import Window
from .repair import Polygons, repaired
from .table import Table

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
        if (found := repaired(geometry)) is not None:
            shapes.append((row, found.shape, found.is_sound and row not in table.incomplete, found.polygons))
    return [each for each in _measured(shapes) if each.area_m2 >= MIN_AREA_M2] if shapes else []


def footprints_in(frame: Frame, shapes: Mapping[int, Shape]) -> list[Footprint]:
    """From shapes, by row, that are in the frame already."""
    geometries = [shapes[row].wkb if row in shapes else None for row in range(max(shapes, default=-1) + 1)]
    return read_footprints(Table("", [], [], geometries), Projection(frame.crs_wkt, Frame(frame.crs_wkt, 1)))


def _measured(shapes: Sequence[tuple[int, Shape, bool, Polygons]]) -> Iterator[Footprint]:
    """Areas, centroids and bounds for all at once, by the shoelace formula."""
    rings = [ring for *_, polygons in shapes for polygon in polygons for ring in polygon]
    signs = np.array(
        [-1 if at else 1 for *_, polygons in shapes for polygon in polygons for at in range(len(polygon))]
    )
    sizes = np.array([len(ring) for ring in rings])
    counts = np.array([sum(map(len, each[3])) for each in shapes])
    starts = np.cumsum(sizes) - sizes
    firsts = np.cumsum(counts) - counts
    points = np.concatenate(rings)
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


def inside_mask(window: Window, footprint: Footprint) -> tuple[tuple[slice, slice], np.ndarray]:
    """The slices of the window around a footprint, and which of their cells it covers."""
    near, part = window.cut(footprint.bounds)
    return part, contains_points(footprint.shape, near.centres().reshape(-1, 2)).reshape(near.values.shape)


def moved_shapes(shapes: Sequence[Shape], pivots: np.ndarray, poses: np.ndarray) -> list[Shape]:
    """Each under its own of (n, 3) poses, about its own of (n, 2) pivots."""

    def moved(points: np.ndarray, owners: np.ndarray) -> np.ndarray:
        return points + displacement(points - pivots[owners], poses[owners])

    results = [shapely.wkb.loads(each) for each in wkb.transform_all([shape.wkb for shape in shapes], moved)]
    return [each if each.is_valid else each.buffer(0) for each in results]  # rounding can break a ring


def moved_shape(shape: Shape, pivot: np.ndarray, pose: np.ndarray | Pose) -> Shape:
    return moved_shapes([shape], pivot[None], np.array([pose]))[0]
