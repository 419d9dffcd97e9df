"""Which footprints move together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..data.footprint import Footprint, Group
from ..geometry import Index
from ..progress import SILENT, Progress

TOUCHING_M = 0.1  # walls this close are shared: coordinates are often rounded to a centimetre or two


def group_footprints(
    footprints: Sequence[Footprint], gap_m: float, progress: Progress = SILENT
) -> list[Group]:
    """Chain footprints that lie within `gap_m` of each other.

    The order is by position, so that the order of the input has no effect.
    """
    ordered = sorted(footprints, key=lambda each: (*np.round(each.centroid, 3), each.area_m2))
    pairs = close_pairs(ordered, max(gap_m, TOUCHING_M), progress)
    return [Group([ordered[i] for i in chain]) for chain in chains(len(ordered), pairs)]


def close_pairs(footprints: Sequence[Footprint], gap_m: float, progress: Progress = SILENT) -> np.ndarray:
    """Rows of two indices and the distance between those footprints, which is at most `gap_m`."""
    index, found = Index([each.shape for each in footprints]), []
    for first, footprint in enumerate(footprints):
        if first % 200 == 0:
            progress.report(first / len(footprints))
        for second in index.near(footprint.bounds, gap_m):
            if second > first and (distance := footprint.shape.distance(footprints[second].shape)) <= gap_m:
                found.append((first, second, distance))
    return np.reshape(found, (-1, 3))


def chains(count: int, pairs: np.ndarray) -> list[np.ndarray]:
    """The indices in each connected set, in order of their first."""
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs[:, :2].T.astype(int))), shape=(count, count))
    _, labels = connected_components(links, directed=False)
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
