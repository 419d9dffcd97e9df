"""Footprints as valid shapes in the frame."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from shapely.ops import unary_union

from ..execution.batches import batches
from ..execution.progress import SILENT, Progress
from ..lazy import lazy
from ..maths.geometry import Bounds, Shape, are_valid, shapes_of
from ..maths.sets import expanded, starts_of
from . import wkb
from .frame import Frame, Projection
from .pose import Pose, displacement
from .raster import Window
from .repair import Repaired, repaired_all
from .table import Table

MIN_AREA_M2 = 0.01  # anything smaller is a collapsed shape
SLIVER_M2 = 0.1  # by which a footprint may overlap those that it shares walls with


@dataclass(frozen=True, eq=False)
class Footprint:
    row: int  # in the input table
    geometry: bytes  # a multipolygon
    is_sound: bool  # False if the shape had to be repaired
    rings: Sequence[np.ndarray]  # each with the building on its left
    bounds: Bounds
    area_m2: float
    centroid: np.ndarray

    @lazy
    def shape(self) -> Shape:
        return shapes_of([self.geometry])[0]


def read_footprints(table: Table, projection: Projection, progress: Progress = SILENT) -> list[Footprint]:
    """Every row that has an area, repaired where need be."""
    rows = [row for row, geometry in enumerate(table.wkbs) if geometry]
    geometries = list(filter(None, table.wkbs))
    footprints: list[Footprint] = []
    for batch in batches(len(rows), wkb.GEOMETRIES_AT_ONCE):
        progress.report(batch.start / len(rows))
        shapes = repaired_all(projection.project(geometries[batch]))
        footprints += measured(rows[batch], shapes, table.incomplete)
    return footprints


def footprints_in(frame: Frame, shapes: Mapping[int, Shape]) -> list[Footprint]:
    """From shapes, by row, that are in the frame already."""
    geometries = [shapes[row].wkb if row in shapes else None for row in range(max(shapes, default=-1) + 1)]
    return read_footprints(Table("", [], [], geometries), Projection(frame.crs_wkt, Frame(frame.crs_wkt, 1)))


def measured(
    rows: Sequence[int], shapes: Sequence[Repaired | None], incomplete: Container[int]
) -> list[Footprint]:
    """Those that have an area. The `incomplete` rows are not sound, whatever their shapes."""
    found = {row: shape for row, shape in zip(rows, shapes) if shape}
    if not found:
        return []
    polygons = [polygon for each in found.values() for polygon in each.polygons]
    rings = [ring for polygon in polygons for ring in polygon]
    is_hole = expanded(np.array([len(polygon) for polygon in polygons]))[1] > 0
    ring_counts = np.array([sum(map(len, each.polygons)) for each in found.values()])
    firsts = starts_of(ring_counts)

    signed_m2, centres, boxes = _measured_rings(rings)
    is_reversed = (signed_m2 > 0) == is_hole
    rings_m2 = np.where(is_reversed, -signed_m2, signed_m2)
    areas_m2 = np.add.reduceat(rings_m2, firsts)
    arms = centres - np.repeat(centres[firsts], ring_counts, axis=0)
    moments = np.add.reduceat(arms * rings_m2[:, None], firsts)
    centroids = centres[firsts] + moments / np.maximum(areas_m2, MIN_AREA_M2)[:, None]
    bounds = np.hstack([np.minimum.reduceat(boxes[:, :2], firsts), np.maximum.reduceat(boxes[:, 2:], firsts)])

    rings = [ring[::-1] if reverses else ring for ring, reverses in zip(rings, is_reversed.tolist())]
    own_rings = (rings[first : first + count] for first, count in zip(firsts.tolist(), ring_counts.tolist()))
    columns = zip(found.items(), own_rings, bounds.tolist(), areas_m2.tolist(), centroids)
    return [
        Footprint(
            row, each.geometry, each.is_sound and row not in incomplete, own, tuple(box), area_m2, centroid
        )
        for (row, each), own, box, area_m2, centroid in columns
        if area_m2 >= MIN_AREA_M2
    ]


def _measured_rings(rings: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By the shoelace formula: areas, positive if anticlockwise, (ring, 2) centroids and (ring, 4) bounds."""
    sizes = np.array([len(ring) for ring in rings])
    starts = starts_of(sizes)
    points = np.concatenate(rings)
    local = points - np.repeat(points[starts], sizes, axis=0)  # 0 at both ends, so rings do not mix
    ahead = np.roll(local, -1, axis=0)
    cross = local[:, 0] * ahead[:, 1] - ahead[:, 0] * local[:, 1]
    signed_m2 = np.add.reduceat(cross, starts) / 2
    moments = np.add.reduceat((local + ahead) * cross[:, None], starts) / 6
    centres = points[starts] + moments / np.where(signed_m2, signed_m2, 1)[:, None]
    return (
        signed_m2,
        centres,
        np.hstack([np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)]),
    )


def covered_cells(window: Window, footprints: Iterable[Footprint]) -> np.ndarray:
    """(row, column): whether any of them covers it."""
    return window.within([ring for footprint in footprints for ring in footprint.rings])


def moved_geometries(geometries: Sequence[bytes], pivots: np.ndarray, poses: np.ndarray) -> list[bytes]:
    """In the frame, each under its own of (n, 3) poses, about its own of (n, 2) pivots."""
    return wkb.transform_all(
        geometries, lambda points, owners: points + displacement(points - pivots[owners], poses[owners])
    )


def moved_shapes(geometries: Sequence[bytes], pivots: np.ndarray, poses: np.ndarray) -> list[Shape]:
    return valid_shapes(moved_geometries(geometries, pivots, poses))


def valid_shapes(moved: Sequence[bytes]) -> list[Shape]:
    """Of geometries that were valid before they moved: rounding can break a ring."""
    shapes = shapes_of(moved)
    return [each if is_valid else each.buffer(0) for each, is_valid in zip(shapes, are_valid(shapes))]


def union_of(geometries: Sequence[bytes]) -> Shape:
    """A buffer of 0 is three times as fast as a union. It can lose parts, which the area would show."""
    (together,) = shapes_of([wkb.collection(geometries)])
    joined = together.buffer(0)
    is_whole = abs(joined.area - together.area) < SLIVER_M2 * len(geometries)
    return joined if is_whole else unary_union(valid_shapes(geometries))


def moved_shape(shape: Shape, pivot: np.ndarray, pose: np.ndarray | Pose) -> Shape:
    return moved_shapes([shape.wkb], pivot[None], np.array([pose]))[0]
