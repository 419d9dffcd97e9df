"""How alike neighbouring buildings are (Gui and Qin 2021, equations 8 and 9)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

NEIGHBOURS = 6  # that each building is compared with
REACH_M = 40.0  # and no further off than this
# A difference of each size counts as 1, before the paper's weights.
PLACE_M = 40.0
TURN_DEG = 15.0
SIZE_M = 4.0
COLOUR = 25.0
PLACE_WEIGHT = 3.0
COLOUR_WEIGHT = 0.3


class Looks(NamedTuple):
    centre: np.ndarray
    heading_deg: float  # of the long side
    size_m: tuple[float, ...]
    colour: np.ndarray  # means and then deviations of the bands, out of 255; empty without a photo


def alike_pairs(looks: list[Looks]) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of neighbours, and their affinity from 0 to 1."""
    if len(looks) < 2:
        return np.empty((0, 2), np.intp), np.empty(0)
    centres, headings, sizes, colours = (np.array(each) for each in zip(*looks))
    distances, near = cKDTree(centres).query(centres, range(2, min(NEIGHBOURS + 1, len(looks)) + 1))
    found = np.column_stack([np.nonzero(distances <= REACH_M)[0], near[distances <= REACH_M]])
    pairs = np.unique(np.sort(found[found[:, 0] != found[:, 1]], axis=1), axis=0).reshape(-1, 2)

    def squares(values: np.ndarray, unit: float) -> np.ndarray:
        return np.square((values[pairs[:, 0]] - values[pairs[:, 1]]) / unit).sum(axis=1)

    turns = (headings[pairs[:, 0]] - headings[pairs[:, 1]] + 90) % 180 - 90
    total = PLACE_WEIGHT * squares(centres, PLACE_M) + (turns / TURN_DEG) ** 2 + squares(sizes, SIZE_M)
    return pairs, np.exp(-np.sqrt(total + COLOUR_WEIGHT * squares(colours, COLOUR)))
