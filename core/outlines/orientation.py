"""Making neighbours face the same way, or face their road (Gui and Qin 2021, 3.4)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..maths.graph_cut import smooth_labels
from ..maths.likeness import Looks, alike_pairs

LABELS_DEG = np.arange(0, 90, 2.0)
SURE_LENGTH_M = 200.0  # of outline, at which a degree of turn costs 1 - 1/e; a shed turns more easily
SMOOTHNESS = 1.0
ROAD_WITHIN_DEG = 30.0
ROAD_REACH_M = 50.0
ROAD_STEP_M = 2.0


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
            (a, b, int(np.hypot(*(b - a)) / ROAD_STEP_M) + 1)
            for line in lines
            for a, b in zip(line, line[1:])
            if (a != b).any()
        ]
        self._tree = cKDTree(np.concatenate([np.linspace(a, b, count + 2)[1:-1] for a, b, count in pieces]))
        self._headings = np.repeat(
            [np.degrees(np.arctan2(*(b - a)[::-1])) for a, b, _ in pieces], [n for *_, n in pieces]
        )

    def adjusted(self, centres: np.ndarray, headings_deg: np.ndarray) -> np.ndarray:
        distances, nearest = self._tree.query(centres)
        slants = _slant(self._headings[nearest] - headings_deg)
        return headings_deg + slants * ((np.abs(slants) < ROAD_WITHIN_DEG) & (distances < ROAD_REACH_M))


def _slant(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 45) % 90 - 45
