"""Making neighbours face the same way, or face their road (Gui and Qin 2021, 3.4)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..maths.graph_cut import smooth_labels
from ..maths.likeness import Looks, alike_pairs

LABELS_DEG = np.arange(0, 90, 2.0)  # the orientations that the graph cut chooses from
SURE_LENGTH_M = 200.0  # of outline, at which a degree of turn costs 1 - 1/e; a shed turns more easily
SMOOTHNESS = 1.0  # what two identical neighbours pay for differing
ROAD_WITHIN_DEG = 30.0  # a building that stands more askew does so on purpose
ROAD_REACH_M = 50.0  # one that is further off does not face that road
ROAD_STEP_M = 2.0  # between the points by which the nearest road is found


def shared_orientations(looks: list[Looks]) -> np.ndarray:
    """In degrees. A building that keeps its label keeps its exact angle."""
    own = np.array([each.heading_deg for each in looks]) % 90
    sureness = np.array([2 * sum(each.size_m) for each in looks]) / SURE_LENGTH_M
    costs = 1 - np.exp(-np.abs(_slant(own[:, None] - LABELS_DEG)) * sureness[:, None])
    pairs, affinities = alike_pairs(looks)
    labels = smooth_labels(costs, pairs, SMOOTHNESS * affinities)
    return np.where(labels == costs.argmin(axis=1), own, LABELS_DEG[labels])


class Roads:
    def __init__(self, lines: Sequence[np.ndarray]) -> None:
        pieces = [
            (start, end) for line in lines for start, end in zip(line, line[1:]) if (start != end).any()
        ]
        east, north = np.array([end - start for start, end in pieces]).T
        counts = (np.hypot(east, north) / ROAD_STEP_M).astype(np.intp) + 1
        points = [np.linspace(start, end, count + 2)[1:-1] for (start, end), count in zip(pieces, counts)]
        self._tree = cKDTree(np.concatenate(points))
        self._headings = np.degrees(np.arctan2(north, east)).repeat(counts)

    def adjusted(self, centres: np.ndarray, headings_deg: np.ndarray) -> np.ndarray:
        distances, nearest = self._tree.query(centres)
        slants = _slant(self._headings[nearest] - headings_deg)
        return headings_deg + slants * ((np.abs(slants) < ROAD_WITHIN_DEG) & (distances < ROAD_REACH_M))


def _slant(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 45) % 90 - 45
