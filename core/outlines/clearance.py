"""Keeping a new outline off its neighbours, and its shared walls closed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from shapely.geometry import Polygon
from shapely.ops import unary_union

from ..maths.geometry import MITRE, Shape, as_multipolygon, oriented_rings, polygons
from .corners import corner_moves

NEGLIGIBLE_M2 = 1e-3  # of overlap, as rounding makes it along a shared wall
CLEARANCE_M = 0.01  # that a wall keeps from what it is held back by
MOST_HOLDS = 4
LOSS_PER_OVERLAP = 3.0  # of area. If holding a wall back loses more, the overlap is cut out instead
SMALL_LOSS = 0.04  # of the outline's area, which a straight wall is always worth
SLIT_M = 0.4  # a narrower gap between two buildings that share a wall is a fault
MOST_SLIT_M2 = 0.05


def cleared(shape: Shape, neighbours: Sequence[Shape]) -> Shape | None:
    """Without any overlap. None if nothing is left, or it would gain or lose a part or a courtyard."""
    obstacles = unary_union([each for each in neighbours if each.intersects(shape)])
    rings = len(oriented_rings(shape))
    for _ in range(MOST_HOLDS):
        overlap = max(polygons(shape.intersection(obstacles)), key=lambda each: each.area, default=Polygon())
        if overlap.area < NEGLIGIBLE_M2 or (held := _held_back(shape, overlap)) is None:
            break
        shape = held
    if shape.intersection(obstacles).area > NEGLIGIBLE_M2:
        rest = shape.difference(obstacles).simplify(CLEARANCE_M / 10)
        shape = max(polygons(rest), key=lambda each: each.area, default=Polygon())
    return shape if shape.is_valid and len(oriented_rings(shape)) == rings else None


def fitted_between(
    shape: Shape, old: Shape, obstacles: Sequence[Shape], attached: Sequence[tuple[Shape, Shape]]
) -> Shape | None:
    """Clear of the obstacles, and with any slit filled that it opens along a shared wall. None if that fails.

    `attached` has the present and the old outline of each building that shares a wall with `old`.
    """
    if (found := cleared(shape, obstacles)) is None:
        return None
    allowed = [(other, slits(old, other_old).area + MOST_SLIT_M2) for other, other_old in attached]
    gaps = [gap for other, most_m2 in allowed if (gap := slits(found, other)).area > most_m2]
    if not gaps:
        return found
    filling = unary_union(gaps).buffer(CLEARANCE_M, join_style=MITRE).difference(unary_union(obstacles))
    filled = max(polygons(found.union(filling).simplify(CLEARANCE_M / 10)), key=lambda each: each.area)
    is_like = len(oriented_rings(filled)) == len(oriented_rings(found))
    return (
        filled
        if is_like and all(slits(filled, other).area <= most_m2 for other, most_m2 in allowed)
        else None
    )


def slits(one: Shape, other: Shape) -> Shape:
    """The narrow gaps between two outlines."""
    return as_multipolygon(_closed(one.union(other)).difference(_closed(one).union(_closed(other))))


def _closed(shape: Shape) -> Shape:
    with np.errstate(divide="ignore", invalid="ignore"):  # GEOS, on a mitre of no length
        swollen = shape.buffer(SLIT_M / 2, join_style=MITRE)
        return as_multipolygon(swollen.buffer(-SLIT_M / 2, join_style=MITRE).buffer(0))


def _held_back(shape: Shape, overlap: Polygon) -> Polygon | None:
    """With the one wall moved inward that gets it out of the overlap at the least loss."""
    if len(polygons(shape)) > 1:
        return None
    outer, *holes = oriented_rings(shape)
    corners = outer[:-1] @ (1, 1j)
    spans = np.roll(corners, -1) - corners
    if not spans.all():
        return None
    local = (oriented_rings(overlap)[0] @ (1, 1j) - corners[:, None]) / (spans / np.abs(spans))[:, None]
    is_beside = (local.real.max(axis=1) > 0) & (local.real.min(axis=1) < np.abs(spans))
    is_on_wall = is_beside & (np.abs(local.imag.min(axis=1)) < CLEARANCE_M)
    depths_m = local.imag.max(axis=1) + CLEARANCE_M
    losses_m2 = np.where(is_on_wall, depths_m * np.abs(spans), np.inf)
    if losses_m2.min() > LOSS_PER_OVERLAP * overlap.area + SMALL_LOSS * shape.area:
        return None
    moved = corners + corner_moves(corners, -depths_m * (np.arange(len(spans)) == losses_m2.argmin()))
    held = Polygon(np.column_stack([moved.real, moved.imag]), holes)
    return held if held.is_valid else None
