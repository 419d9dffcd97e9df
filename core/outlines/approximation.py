"""Outlines from rectangles, or from RANSAC lines (Arefi and Reinartz 2013, 2.3)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
from shapely.geometry import Polygon
from shapely.ops import unary_union

from ..maths.geometry import MITRE, Shape, as_multipolygon, corners_of, polygons
from ..maths.ransac import best_line
from .adjustment import Side, densified, rings_of

MAX_LEVELS = 5  # of rectangles within rectangles
DETAIL_M = 1.6  # what is narrower is not approximated
DETAIL_M2 = 8.0  # nor what is smaller
MIN_LINE_M = 2.5  # a shorter one is a rounded corner


def by_rectangles(region: Shape, orientations: Sequence[complex], levels: int = MAX_LEVELS) -> Shape:
    """The bounding rectangle, less the like approximation of whatever it has too much.

    With several orientations it is the intersection of their rectangles: the combined method.
    """
    hull = reduce(Shape.intersection, (_rectangle(region, each) for each in orientations))
    if levels == 1:
        return hull
    excess = polygons(_opened(hull.difference(region)))
    parts = [each for each in excess if DETAIL_M2 <= each.area < 0.95 * hull.area]
    cuts = [by_rectangles(part, orientations, levels - 1) for part in parts]
    return _opened(hull.difference(unary_union(cuts))) if cuts else hull


def least_rectangle_orientation(shape: Polygon) -> complex:
    """In steps of half a degree, as in the paper."""
    turns = np.exp(1j * np.radians(np.arange(0, 90, 0.5)))
    turned = rings_of(shape.convex_hull)[0] / turns[:, None]
    return complex(turns[np.argmin(np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1))])


def ransac_sides(shape: Polygon, pixel_m: float) -> list[list[Side]]:
    """Take the best line, remove its points and repeat; then put the lines back in the ring's order."""
    rng = np.random.default_rng(0)
    found = []
    for ring in rings_of(shape):
        points = densified(ring, pixel_m)
        left = np.arange(len(points))
        placed = []
        while len(left) >= 3 and (line := best_line(points[left], max(0.6, 1.2 * pixel_m), 4 * pixel_m, rng)):
            members = left[line.members]
            left = np.delete(left, line.members)
            if abs(line.end - line.start) < MIN_LINE_M:
                break
            side = Side.between(line.start, line.end)
            along_ring = np.sum(points[(members + 1) % len(points)] - points[members])
            if (along_ring / side.direction).real <= 0:
                side = side._replace(direction=-side.direction)
            placed.append((members[len(members) // 2], side))
        found.append([side for _, side in sorted(placed, key=lambda each: each[0])])
    return found


def _opened(shape: Shape) -> Shape:
    """Without slivers."""
    return as_multipolygon(
        shape.buffer(-DETAIL_M / 2, join_style=MITRE).buffer(DETAIL_M / 2, join_style=MITRE)
    )


def _rectangle(region: Shape, orientation: complex) -> Polygon:
    """Each side lies on the outermost stretch of the outline, rather than on its one outermost cell."""
    ring = rings_of(region.convex_hull)[0]
    turned = (densified(ring, 0.25) - ring[0]) / orientation
    west = -_outer(-turned.real)
    south = -_outer(-turned.imag)
    corners = corners_of((west, south, _outer(turned.real), _outer(turned.imag))) @ (1, 1j)
    return Polygon((corners * orientation + ring[0])[:, None].view(float))


def _outer(values: np.ndarray) -> float:
    return float(np.median(values[values > values.max() - DETAIL_M / 2]))
