"""From roofs, which may overlap, to the planar facets that cover a footprint."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely.wkb

from ..data import wkb
from ..maths.geometry import Bounds, Shape, as_multipolygon, contains_points
from .library import Roof

NEGLIGIBLE_M2 = 1e-7

Corners = list[tuple[float, float]]


class Patch(NamedTuple):
    """A convex piece of a plane: z = plane @ (x, y, 1)."""

    corners: Corners
    plane: tuple[float, ...]
    layer: int  # patches of one layer do not overlap


class Facet(NamedTuple):
    shape: Shape
    plane: tuple[float, ...]

    @property
    def corners_z(self) -> np.ndarray:
        return wkb.points(self.shape.wkb) @ self.plane[:2] + self.plane[2]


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
            found.append(
                Patch(
                    [(each.real, each.imag) for each in turned],
                    (slope.real, slope.imag, float(plane[2])),
                    layer,
                )
            )
    return found


def facets_of(patches: Sequence[Patch], outline: Shape) -> list[Facet]:
    """What shows from above, within the outline."""
    facets = []
    for patch in patches:
        shape = _polygon(patch.corners)
        for other in patches:
            if other.layer != patch.layer and _boxes_meet(patch.corners, other.corners):
                lead = [theirs - ours for theirs, ours in zip(other.plane, patch.plane)]
                if max(map(abs, lead)) < 1e-9:  # the same plane: the later layer has it
                    lead = [0, 0, other.layer - patch.layer]
                if (
                    len(higher := clipped(other.corners, lead)) >= 3
                    and (cover := _polygon(higher)).area > NEGLIGIBLE_M2
                ):
                    shape = as_multipolygon(shape.difference(cover))
        if shape.area > NEGLIGIBLE_M2 and (shown := shape.intersection(outline)).area > NEGLIGIBLE_M2:
            facets.append(Facet(shown, patch.plane))
    return facets


def heights_at(facets: Sequence[Facet], points: np.ndarray) -> np.ndarray:
    """NaN where there is no facet."""
    heights = np.full(len(points), np.nan)
    for shape, plane in facets:
        left = np.flatnonzero(np.isnan(heights))
        own = left[
            contains_points(shape if hasattr(shape, "exterior") else as_multipolygon(shape), points[left])
        ]
        heights[own] = points[own] @ plane[:2] + plane[2]
    return heights


def clipped(corners: Corners, side: Sequence[float]) -> Corners:
    """The part of a convex polygon where side @ (x, y, 1) is not negative."""
    values = [side[0] * x + side[1] * y + side[2] for x, y in corners]
    kept = []
    for (x, y), value, (next_x, next_y), following in zip(
        corners, values, corners[1:] + corners[:1], values[1:] + values[:1]
    ):
        if value >= 0:
            kept.append((x, y))
        if value * following < 0:
            share = value / (value - following)
            kept.append((x + share * (next_x - x), y + share * (next_y - y)))
    return kept


def _polygon(corners: Corners) -> Shape:
    """Rounding can dent a convex polygon, or fold a sliver over itself."""
    return shapely.wkb.loads(wkb.from_rings([[np.array(corners + corners[:1])]])).convex_hull


def _boxes_meet(first: Corners, second: Corners) -> bool:
    return all(
        min(one) < max(other) - 1e-6 and min(other) < max(one) - 1e-6
        for one, other in zip(zip(*first), zip(*second))
    )
