"""From roofs, which may overlap, to the planar facets that cover a footprint."""

from __future__ import annotations

import itertools
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from shapely.geometry import Polygon

from ..data import wkb
from ..lazy import lazy
from ..maths.geometry import (
    Bounds,
    Shape,
    as_multipolygon,
    contains_points,
    convex_hulls,
    intersections,
    shapes_of,
)
from .library import Roof

NEGLIGIBLE_M2 = 1e-7  # what rounding leaves of a clipped polygon

Corners = list[tuple[float, float]]


class Patch(NamedTuple):
    """A convex piece of a plane: z = plane @ (x, y, 1)."""

    corners: Corners
    plane: tuple[float, ...]
    layer: int  # patches of one layer do not overlap


@dataclass(frozen=True)
class Facet:
    shape: Shape
    plane: tuple[float, ...]

    @lazy
    def polygons(self) -> list[list[Corners]]:
        """Each as its closed rings, the outer one first."""
        return [[ring.tolist() for ring in rings] for rings in wkb.polygons(self.shape.wkb)]

    @property
    def corners_z(self) -> list[float]:
        east, north, level = self.plane
        return [east * x + north * y + level for rings in self.polygons for x, y in rings[0]]


def patches_of(roof: Roof, cell: Bounds, layer: int = 0, turn: complex = 1) -> list[Patch]:
    """The roof over a cell. Both are in axes turned by `turn` from the site's."""
    west, south, east, north = cell
    planes = roof.planes
    found = []
    for plane in planes:
        corners = [(west, south), (east, south), (east, north), (west, north)]
        for other in planes:
            if other is not plane:
                corners = clipped(corners, (other - plane).tolist())
        slope = complex(*plane[:2]) * turn
        turned = [complex(*corner) * turn for corner in corners]
        if len(corners) >= 3:
            plan = [(each.real, each.imag) for each in turned]
            found.append(Patch(plan, (slope.real, slope.imag, float(plane[2])), layer))
    return found


def facets_of(patches: Sequence[Patch], outline: Shape) -> list[Facet]:
    """What shows from above, within the outline."""
    shapes = convex_shapes([patch.corners for patch in patches])
    for at, patch in enumerate(patches):
        for cover in convex_shapes(list(_parts_above(patch, patches))):
            if cover.area > NEGLIGIBLE_M2:
                shapes[at] = as_multipolygon(shapes[at].difference(cover))
    shown, areas_m2 = intersections(shapes, [outline] * len(shapes))
    return [
        Facet(shape, patch.plane)
        for patch, shape, area_m2 in zip(patches, shown, areas_m2)
        if area_m2 > NEGLIGIBLE_M2
    ]


def _parts_above(patch: Patch, others: Sequence[Patch]) -> Iterator[Corners]:
    for other in others:
        if other.layer != patch.layer and _boxes_meet(patch.corners, other.corners):
            lead = [theirs - ours for theirs, ours in zip(other.plane, patch.plane)]
            if max(map(abs, lead)) < 1e-9:  # the same plane: the later layer has it
                lead = [0, 0, other.layer - patch.layer]
            if len(higher := clipped(other.corners, lead)) >= 3:
                yield higher


def heights_at(facets: Sequence[Facet], points: np.ndarray) -> np.ndarray:
    """At (n, 2) points; NaN where there is no facet."""
    heights = np.full(len(points), np.nan)
    left = np.arange(len(points))
    for facet in facets:
        shape = facet.shape if isinstance(facet.shape, Polygon) else as_multipolygon(facet.shape)
        is_on = contains_points(shape, points[left])
        heights[left[is_on]] = points[left[is_on]] @ facet.plane[:2] + facet.plane[2]
        left = left[~is_on]
    return heights


def clipped(corners: Corners, side: Sequence[float]) -> Corners:
    """The part of a convex polygon where side @ (x, y, 1) is not negative."""
    values = [side[0] * x + side[1] * y + side[2] for x, y in corners]
    kept = []
    for at, ((x, y), value) in enumerate(zip(corners, values), 1 - len(corners)):
        next_x, next_y = corners[at]
        following = values[at]
        if value >= 0:
            kept.append((x, y))
        if value * following < 0:
            share = value / (value - following)
            kept.append((x + share * (next_x - x), y + share * (next_y - y)))
    return kept


def convex_shapes(polygons: Sequence[Corners]) -> list[Shape]:
    """Rounding can dent a convex polygon, or fold a sliver over itself, so these are their hulls."""
    lines = (
        struct.pack(f"<BII{2 * len(each)}d", 1, wkb.LINE, len(each), *itertools.chain(*each))
        for each in polygons
    )
    return convex_hulls(shapes_of(list(lines)))


def _boxes_meet(first: Corners, second: Corners) -> bool:
    return all(
        min(one) < max(other) - 1e-6 and min(other) < max(one) - 1e-6
        for one, other in zip(zip(*first), zip(*second))
    )
