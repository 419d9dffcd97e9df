"""Whether faces stay valid by ISO 19107 once their corners are rounded, at val3dity's default tolerances.

A validator cuts each face into Delaunay triangles, whose normals must agree within 20°. Only a thin triangle
can tilt that far, so it is enough to rule those out.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..maths.sets import expanded, starts_of

ROUNDING_M = 0.0001  # of stored coordinates; coarser rounding breaks solids
LEAST_M = 0.0013  # validators merge points within a millimetre
CLEARANCE_PER_BEND = 8.0  # a triangle this much wider than the face is bent tilts by well under 20°
MOST_BEND_M = 0.004  # out of a face's plane; validators allow a centimetre


def are_clear(vertices: np.ndarray, faces: Sequence[Sequence[Sequence[int]]]) -> bool:
    """Whether all are. Each face is its rings of positions among (vertex, 3) vertices."""
    rings = [ring for face in faces for ring in face]
    sizes = np.array([sum(map(len, face)) for face in faces])
    starts = starts_of(sizes)
    owners = np.repeat(np.arange(len(faces)), sizes)
    places = vertices[[at for ring in rings for at in ring]]
    ahead = vertices[[at for ring in rings for at in (*ring[1:], ring[0])]] - places
    behind = places - vertices[[at for ring in rings for at in (ring[-1], *ring[:-1])]]
    corners = places - places[starts][owners]

    normals = np.add.reduceat(_cross(corners, ahead), starts)
    offsets = _dot(corners, normals[owners])
    spans = np.maximum.reduceat(offsets, starts) - np.minimum.reduceat(offsets, starts)
    bends_m = spans / (np.sqrt(_dot(normals, normals)) + 1e-12) + 2 * ROUNDING_M
    least_m = np.maximum(LEAST_M, CLEARANCE_PER_BEND * bends_m)[owners]
    if bends_m.max() > MOST_BEND_M or _touches(corners, ahead, sizes, least_m):
        return False
    return not _has_sliver(behind, ahead, owners, least_m)


def _touches(corners: np.ndarray, edges: np.ndarray, sizes: np.ndarray, least_m: np.ndarray) -> bool:
    """Whether a corner comes this near to an edge of its face other than its own two."""
    corner, rank = expanded(sizes.repeat(sizes))
    edge = starts_of(sizes).repeat(sizes)[corner] + rank
    arms = corners.take(corner, axis=0) - corners.take(edge, axis=0)
    spans = edges.take(edge, axis=0)
    shares = _dot(arms, spans) / (_dot(edges, edges) + 1e-12)[edge]
    gaps = arms - np.minimum(np.maximum(shares, 0), 1)[:, None] * spans
    return bool(np.count_nonzero(_dot(gaps, gaps) < least_m[corner] ** 2) > 2 * len(corners))


def _has_sliver(behind: np.ndarray, ahead: np.ndarray, owners: np.ndarray, least_m: np.ndarray) -> bool:
    """Whether three corners nearly in a row lie on a circle so small that it may hold no other corner."""
    behind_m = np.sqrt(_dot(behind, behind))
    ahead_m = np.sqrt(_dot(ahead, ahead))
    sizes_m = np.bincount(owners, ahead_m)[owners] / 2
    has_short_edge = np.bincount(owners, ahead_m**2 <= least_m * sizes_m)[owners] > 0
    turns = _cross(behind, ahead)
    bulges_m = np.sqrt(_dot(turns, turns)) / (behind_m + ahead_m)
    is_upright = ~behind[:, :2].any(axis=1) & ~ahead[:, :2].any(axis=1)  # and so stays exactly in a row
    is_small = behind_m * ahead_m < (bulges_m + 2 * ROUNDING_M) * sizes_m
    return bool((has_short_edge & is_small & (bulges_m < least_m) & ~is_upright).any())


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ni,ni->n", first, second)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Row by row, in a fraction of the time of `np.cross`."""
    return (first * second[:, [1, 2, 0]] - first[:, [1, 2, 0]] * second)[:, [1, 2, 0]]
