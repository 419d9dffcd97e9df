"""Whether faces stay valid by ISO 19107 once their corners are rounded, at val3dity's default tolerances.

A validator cuts each face into Delaunay triangles, whose normals must agree within 20°. Only a thin triangle
can tilt that far, so it is enough to rule those out.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

ROUNDING_M = 0.0001  # of stored coordinates; coarser rounding breaks solids
LEAST_M = 0.0013  # validators merge points within a millimetre
CLEARANCE_PER_BEND = 8.0
MOST_BEND_M = 0.004


def is_clear(rings: Sequence[np.ndarray]) -> bool:
    """Of one face's (corner, 3) rings."""
    corners = np.concatenate(rings) - rings[0][0]
    spans = np.concatenate([np.concatenate([ring[1:], ring[:1]]) - ring for ring in rings])
    moments = corners.T @ spans
    normal = (moments - moments.T)[[1, 2, 0], [2, 0, 1]]  # the sum of their cross products
    bend_m = np.ptp(corners @ normal) / (np.sqrt(normal @ normal) + 1e-12) + 2 * ROUNDING_M
    least_m = max(LEAST_M, CLEARANCE_PER_BEND * bend_m)
    if bend_m > MOST_BEND_M or _touches(corners, spans, least_m):
        return False
    return not _has_sliver(rings, spans, least_m)


def _touches(corners: np.ndarray, spans: np.ndarray, least_m: float) -> bool:
    """Whether a corner comes this near to an edge other than its own two."""
    arms = corners[:, None] - corners  # (corner, edge, 3)
    shares = np.einsum("cei,ei->ce", arms, spans) / (np.einsum("ei,ei->e", spans, spans) + 1e-12)
    gaps = arms - shares.clip(0, 1)[:, :, None] * spans
    return bool(np.count_nonzero(np.einsum("cei,cei->ce", gaps, gaps) < least_m**2) > 2 * len(corners))


def _has_sliver(rings: Sequence[np.ndarray], spans: np.ndarray, least_m: float) -> bool:
    """Whether three corners nearly in a row lie on a circle so small that it may hold no other corner."""
    lengths_m = np.sqrt(np.einsum("ei,ei->e", spans, spans))
    size_m = lengths_m.sum() / 2
    if lengths_m.min() ** 2 > least_m * size_m:
        return False
    before = np.concatenate([ring - np.roll(ring, 1, axis=0) for ring in rings])
    before_m = np.linalg.norm(before, axis=1)
    bulges_m = np.linalg.norm(np.cross(before, spans), axis=1) / (before_m + lengths_m)
    is_upright = ~before[:, :2].any(axis=1) & ~spans[:, :2].any(axis=1)  # and so stays exactly in a row
    is_small = before_m * lengths_m < (bulges_m + 2 * ROUNDING_M) * size_m
    return bool((is_small & (bulges_m < least_m) & ~is_upright).any())
