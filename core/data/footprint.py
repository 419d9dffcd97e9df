"""Footprints as valid shapes in the frame, and the groups in which they move."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely.wkb
from shapely.ops import unary_union
from shapely.validation import make_valid

from ..geometry import Bounds, Shape, as_multipolygon
from ..progress import SILENT, Progress
from . import wkb
from .frame import Projection
from .table import Table

MIN_AREA_M2 = 0.01  # anything smaller is a collapsed shape


@dataclass(frozen=True, eq=False)
class Footprint:
    row: int  # in the input table
    shape: Shape
    is_sound: bool  # False if the shape had to be repaired

    @cached_property
    def bounds(self) -> Bounds:
        points = np.concatenate(self.rings)
        return (*points.min(axis=0).tolist(), *points.max(axis=0).tolist())

    @cached_property
    def rings(self) -> list[np.ndarray]:
        return wkb.runs(self.shape.wkb)

    @cached_property
    def area_m2(self) -> float:
        return self.shape.area

    @cached_property
    def centroid(self) -> np.ndarray:
        return wkb.points(self.shape.centroid.wkb)[0]


@dataclass(frozen=True, eq=False)
class Group:
    """Footprints that move as one. Passengers move along, but have no say in where to."""

    members: Sequence[Footprint]
    passengers: Sequence[Footprint] = ()

    @property
    def footprints(self) -> list[Footprint]:
        return [*self.members, *self.passengers]

    @cached_property
    def outline(self) -> Shape:
        return unary_union([member.shape for member in self.members])

    @cached_property
    def bounds(self) -> Bounds:
        boxes = np.array([member.bounds for member in self.members])
        return (*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist())

    @cached_property
    def pivot(self) -> np.ndarray:
        areas = [member.area_m2 for member in self.members]
        return np.average([member.centroid for member in self.members], axis=0, weights=areas)

    @cached_property
    def radius_m(self) -> float:
        """The distance from the pivot to the farthest corner."""
        corners = np.concatenate([ring for member in self.members for ring in member.rings])
        return float(np.hypot(*(corners - self.pivot).T).max())


def read_footprints(table: Table, projection: Projection, progress: Progress = SILENT) -> list[Footprint]:
    """Every row that has an area, repaired where need be."""
    rows = [row for row, geometry in enumerate(table.wkbs) if geometry]
    projected = wkb.transform_all(
        [each for each in table.wkbs if each], lambda xy, _: projection.to_frame(xy)
    )
    footprints = []
    for done, (row, geometry) in enumerate(zip(rows, projected)):
        if done % 500 == 0:
            progress.report(done / len(rows))
        footprint = _footprint(row, geometry)
        if footprint and footprint.area_m2 >= MIN_AREA_M2:
            footprints.append(footprint)
    return footprints


def _footprint(row: int, geometry: bytes) -> Footprint | None:
    found = [rings for kind, rings in wkb.parts(geometry) if kind == wkb.POLYGON and rings]
    usable = [[_closed(ring) for ring in rings if _is_ring(ring)] for rings in found if _is_ring(rings[0])]
    if not usable:
        return None
    shape = shapely.wkb.loads(wkb.from_rings(usable))
    is_whole = sum(map(len, usable)) == sum(map(len, found))
    if shape.is_valid:
        return Footprint(row, shape, is_whole)
    return Footprint(row, as_multipolygon(unary_union([make_valid(part) for part in shape.geoms])), False)


def _is_ring(ring: np.ndarray) -> bool:
    return len(ring) >= 3 and len(_closed(ring)) >= 4 and bool(np.isfinite(ring).all())


def _closed(ring: np.ndarray) -> np.ndarray:
    return ring if ring[0].tolist() == ring[-1].tolist() else np.vstack([ring, ring[:1]])
