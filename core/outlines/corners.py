"""The corners of a block of footprints, and moving them so that shared walls stay shared."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely.wkb
from shapely.geometry.polygon import orient

from ..data import wkb
from ..geometry import Shape, polygons

STRAIGHT_WITHIN_M = 0.15


def corner_rings(outline: Shape) -> list[np.ndarray]:
    """Complex, not closed, with the building on the left."""
    found = []
    for polygon in polygons(outline.simplify(STRAIGHT_WITHIN_M)):
        for ring in wkb.runs(orient(polygon).wkb):
            corners = np.ascontiguousarray(ring).view(complex)[:, 0]
            # Simplifying keeps a ring's start, corner or not.
            before, chord = corners[-2] - corners[0], corners[1] - corners[-2]
            is_corner = abs((before / chord).imag * chord) > STRAIGHT_WITHIN_M
            found.append(corners[:-1] if is_corner or len(corners) < 6 else corners[1:-1])
    return found


def with_corners_moved(shape: Shape, rings: Sequence[np.ndarray], moves: Sequence[np.ndarray]) -> Shape:
    """One footprint of the block, with its vertices on the block's rings carried along."""
    starts, ends = np.concatenate(rings), np.concatenate([np.roll(each, -1) for each in rings])
    first, last = np.concatenate(moves), np.concatenate([np.roll(each, -1) for each in moves])
    spans = ends - starts

    def move(points: np.ndarray, _: np.ndarray) -> np.ndarray:
        places = np.ascontiguousarray(points).view(complex)
        shares = np.clip(((places - starts) / spans).real, 0, 1)
        distances = np.abs(places - starts - shares * spans)
        edge, at = distances.argmin(axis=1), np.arange(len(points))
        share, along = shares[at, edge], spans[edge] / np.abs(spans[edge])
        change = first[edge] + share * (last[edge] - first[edge])
        # Where a party wall meets the front, it only gets longer or shorter.
        change = np.where((share > 1e-6) & (share < 1 - 1e-6), 1j * along * (change / along).imag, change)
        return points + (change * (distances[at, edge] <= 2 * STRAIGHT_WITHIN_M))[:, None].view(float)

    return shapely.wkb.loads(wkb.transform_all([shape.wkb], move)[0])
