"""Which footprints lie near each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..data.columns import Columns
from ..data.footprint import Footprint
from ..execution.batches import batches
from ..execution.progress import Progress
from ..maths.geometry import Shape, box_pairs, distances

TOUCHING_M = 0.1  # walls this close are shared: coordinates are often rounded to a centimetre or two
MIN_SHARED_WALL_M = 1.0  # outlines that cross or graze each other are in touch for less
PAIRS_PER_REPORT = 1000  # between looks at cancellation


@dataclass(frozen=True, eq=False)
class Gaps(Columns):
    pairs: np.ndarray  # (gap, 2) positions, the lower first
    metres: np.ndarray

    def nearest_first(self) -> Gaps:
        return self[np.lexsort([*self.pairs.T[::-1], self.metres.round(3)])]

    def between(self, labels: np.ndarray) -> Gaps:
        """Between the sets that share these labels: for each two, only the first gap."""
        pairs = np.sort(labels[self.pairs], axis=1)
        codes = pairs[:, 0].astype(np.int64) * len(labels) + pairs[:, 1]
        firsts = np.sort(np.unique(codes, return_index=True)[1])
        return Gaps(pairs, self.metres)[firsts[pairs[firsts, 0] != pairs[firsts, 1]]]


def common_walls(footprints: Sequence[Footprint]) -> np.ndarray:
    """(n, 2) positions of sound footprints that lie on either side of a wall, from a corner of both.

    That is how nearly all shared walls are drawn, and it takes no geometry library to find them.
    """
    rings = [(at, ring) for at, each in enumerate(footprints) if each.is_sound for ring in each.rings]
    if not rings:
        return np.empty((0, 2), np.intp)
    owners = np.repeat([at for at, _ in rings], [len(ring) - 1 for _, ring in rings])
    starts = np.concatenate([ring[:-1] for _, ring in rings])
    ends = np.concatenate([ring[1:] for _, ring in rings])
    is_wall = np.hypot(*(ends - starts).T) >= MIN_SHARED_WALL_M
    owners, starts, ends = (each[is_wall] for each in (owners, starts, ends))

    # Rings have their building on the left, so one wall starts where the other ends.
    start_tree, end_tree = (cKDTree(each, balanced_tree=False) for each in (starts, ends))
    near = start_tree.sparse_distance_matrix(end_tree, TOUCHING_M, output_type="ndarray")
    spans = (ends - starts).view(complex)[:, 0]
    leaving = spans[near["i"]]
    arriving = spans[near["j"]]
    shorter_m = np.minimum(np.abs(leaving), np.abs(arriving))
    parting_m = shorter_m * np.abs(np.angle(-leaving / arriving))
    is_common = near["v"] + parting_m <= TOUCHING_M
    return np.column_stack([owners[near["i"]], owners[near["j"]]])[is_common]


def gaps_between(
    shapes: Sequence[Shape], boxes: np.ndarray, labels: np.ndarray, most_m: float, progress: Progress
) -> Gaps:
    """Of the shapes with different labels that lie within `most_m` of each other, given their bounds."""
    pairs = box_pairs(boxes, most_m)
    pairs = pairs[labels[pairs[:, 0]] != labels[pairs[:, 1]]]
    metres = np.empty(len(pairs))
    for batch in batches(len(pairs), PAIRS_PER_REPORT):
        progress.report(batch.start / len(pairs))
        first, second = pairs[batch].T.tolist()
        metres[batch] = distances([shapes[at] for at in first], [shapes[at] for at in second])
    return Gaps(pairs, metres)[metres <= most_m]


def riders_with_hosts(is_sound: np.ndarray, gaps: Gaps) -> np.ndarray:
    """(rider, 2): each repaired footprint that has a sound one near, and the nearest of those."""
    pairs = gaps[is_sound[gaps.pairs].sum(axis=1) == 1].nearest_first().pairs
    pairs = np.where(is_sound[pairs[:, :1]], pairs[:, ::-1], pairs)
    return pairs[np.unique(pairs[:, 0], return_index=True)[1]]
