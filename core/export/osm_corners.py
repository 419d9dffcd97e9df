"""Which of a way's old nodes becomes which corner of its new shape."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from .cyclic_match import cyclic_match
from .osm_rings import SAME_PLACE_M, Redrawing

NEAR_M = 1.0  # a node this close to a new corner is not sent elsewhere just so that more nodes are reused
REACH_M = 3.0  # beyond it, a corner is another than the one that a tagged or shared node marked


def are_counterparts(redrawing: Redrawing) -> np.ndarray:
    """(node, corner): whether the node would mean the same there. A door in a wall is no corner."""
    distances_m = cdist(redrawing.old.points_m, redrawing.new.points_m)
    are_alike = np.equal.outer(redrawing.old.is_straight, redrawing.new.is_straight)
    return (distances_m <= SAME_PLACE_M) | (are_alike & (distances_m <= REACH_M))


def matched_corners(redrawing: Redrawing, is_allowed: np.ndarray) -> dict[int, int]:
    """Node ids by the corner's position, in ring order and only where (node, corner) `is_allowed`.

    The match has the most near pairs, then the most pairs, and then the least sum of squared distances.
    """
    squares_m2 = cdist(redrawing.old.points_m, redrawing.new.points_m, "sqeuclidean")
    outweighing = min(squares_m2.shape) + 1
    pair_gain = outweighing * (squares_m2.max() + 1)
    gains = pair_gain - squares_m2
    gains[squares_m2 <= NEAR_M**2] += outweighing * pair_gain
    return {corner: redrawing.nodes[row] for row, corner in cyclic_match(gains * is_allowed)}
