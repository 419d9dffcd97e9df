"""Adding a wing to a footprint or taking one away, square to its own walls."""

from __future__ import annotations

from collections.abc import Sequence

from shapely.geometry import Polygon
from shapely.ops import unary_union

from ..data.footprint import Footprint
from ..maths.geometry import MITRE, Shape, as_multipolygon, polygons
from .adjustment import Side, main_orientations
from .approximation import by_rectangles

MIN_WING_SHARE = 0.08  # of the footprint's area
SEAM_M = 0.75  # a gap or a sliver of up to twice this, between a wing and its building, is no such
ROUNDING_M = 0.001  # what buffering in and out again may lose


def squared(part: Polygon, host: Footprint) -> Shape:
    """A rectangle along the host's walls that has about the part's area."""
    corners = [ring @ (1, 1j) for ring in host.rings]
    walls = [
        Side.between(start, end) for ring in corners for start, end in zip(ring, ring[1:]) if start != end
    ]
    rectangle = by_rectangles(part, main_orientations(walls)[:1], levels=1)
    return _grown(rectangle, (part.area - rectangle.area) / rectangle.length)


def with_wing(host: Footprint, wing: Shape, neighbours: Sequence[Shape]) -> Shape:
    closed = _grown(_grown(unary_union([host.shape, wing]), SEAM_M), -SEAM_M)
    near_wing = as_multipolygon(closed.intersection(_grown(wing, 2 * SEAM_M)))
    whole = unary_union([*polygons(near_wing.difference(unary_union(neighbours))), host.shape])
    return unary_union(
        [each for each in polygons(whole.simplify(0.02)) if each.intersection(host.shape).area > 0]
    )


def without_wing(host: Footprint, wing: Shape) -> Shape:
    """Elsewhere its corners stay as they are, and so do the walls that it shares."""
    rest = as_multipolygon(host.shape.difference(wing))
    solid = _grown(_grown(rest, -SEAM_M), SEAM_M + ROUNDING_M)
    beside_wing = _grown(wing, 2 * SEAM_M).difference(solid)
    kept = rest.difference(as_multipolygon(beside_wing)).simplify(0.02)
    return unary_union([each for each in polygons(kept) if each.intersection(solid).area > SEAM_M**2])


def _grown(shape: Shape, by_m: float) -> Shape:
    """With sharp corners, which can leave rings that cross."""
    return shape.buffer(by_m, join_style=MITRE).buffer(0)
