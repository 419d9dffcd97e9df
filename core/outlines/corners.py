"""The corners of a block of footprints, and moving them so that shared walls stay shared."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely.wkb
from shapely.geometry.polygon import orient

from ..data import wkb
from ..maths.geometry import Shape, polygons

STRAIGHT_WITHIN_M = 0.15  # a vertex this close to the line is no corner
PARALLEL_BELOW = 0.3  # the sine of an angle
MAX_CORNER_MOVE_M = 4.0  # a sharp corner would run off much further than its walls
EASED = 0.7  # the share of its move that a wall keeps, each time that it is held back


def corner_rings(outline: Shape) -> list[np.ndarray]:
    """Complex, not closed, with the building on the left."""
    found = []
    for polygon in polygons(outline.simplify(STRAIGHT_WITHIN_M)):
        for ring in wkb.runs(orient(polygon).wkb):
            corners = np.ascontiguousarray(ring).view(complex)[:, 0]
            # Simplifying keeps a ring's start, corner or not.
            before = corners[-2] - corners[0]
            chord = corners[1] - corners[-2]
            is_corner = abs((before / chord).imag * chord) > STRAIGHT_WITHIN_M
            found.append(corners[:-1] if is_corner or len(corners) < 6 else corners[1:-1])
    return found


def corner_moves(corners: np.ndarray, outward_m: np.ndarray, most_m: float = MAX_CORNER_MOVE_M) -> np.ndarray:
    """To where each corner's two moved walls cross. A wall about to turn over holds back its neighbours."""
    spans = np.roll(corners, -1) - corners
    normals = -1j * spans / np.abs(spans)
    before = np.roll(normals, 1)
    sine = (normals / before).imag
    is_straight = np.abs(sine) < PARALLEL_BELOW
    for _ in range(len(spans) + 20):
        earlier_m = np.roll(outward_m, 1)
        crossing = 1j * (outward_m * before - earlier_m * normals) / np.where(is_straight, 1, sine)
        moves = np.where(is_straight, (outward_m * normals + earlier_m * before) / 2, crossing)
        is_spoilt = ((spans + np.roll(moves, -1) - moves) / spans).real < 0.1
        is_spoilt |= np.abs(moves) > most_m
        if not is_spoilt.any():
            return moves
        outward_m = outward_m * np.where(is_spoilt | np.roll(is_spoilt, 1) | np.roll(is_spoilt, -1), EASED, 1)
    return np.zeros_like(corners)


def with_corners_moved(shape: Shape, rings: Sequence[np.ndarray], moves: Sequence[np.ndarray]) -> Shape:
    """One footprint of the block, with its vertices on the block's rings carried along."""
    starts = np.concatenate(rings)
    ends = np.concatenate([np.roll(each, -1) for each in rings])
    first = np.concatenate(moves)
    last = np.concatenate([np.roll(each, -1) for each in moves])
    spans = ends - starts

    def move(points: np.ndarray, _: np.ndarray) -> np.ndarray:
        places = np.ascontiguousarray(points).view(complex)
        shares = np.clip(((places - starts) / spans).real, 0, 1)
        distances = np.abs(places - starts - shares * spans)
        edge = distances.argmin(axis=1)
        at = np.arange(len(points))
        share = shares[at, edge]
        along = spans[edge] / np.abs(spans[edge])
        change = first[edge] + share * (last[edge] - first[edge])
        # Where a party wall meets the front, it only gets longer or shorter.
        change = np.where((share > 1e-6) & (share < 1 - 1e-6), 1j * along * (change / along).imag, change)
        return points + (change * (distances[at, edge] <= 2 * STRAIGHT_WITHIN_M))[:, None].view(float)

    return shapely.wkb.loads(wkb.transform_all([shape.wkb], move)[0])
