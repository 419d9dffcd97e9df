"""Groups: what the analyst decides on, and can judge on one screen.

A group is one block, or neighbouring blocks that move alike and are equally sure. Each block keeps its
own pose.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.result import SURE, Fits
from ..execution.progress import Progress
from ..maths.sets import Partition, components

MAX_BUILDINGS = 30  # as many as can be judged at a glance
# The most by which the blocks of one group may differ.
MAX_SPAN_M = 120.0
ALIKE_SHIFT_M = 1.0
ALIKE_CONFIDENCE = 0.15
_MOST_RANGES = (MAX_SPAN_M, MAX_SPAN_M, ALIKE_SHIFT_M, ALIKE_SHIFT_M, ALIKE_CONFIDENCE)


class _Set(NamedTuple):
    """Blocks on their way to being a group."""

    blocks: list[int]
    buildings: int
    lows: Sequence[float]  # of east and north, the shift east and north, and the confidence
    highs: Sequence[float]

    def joined(self, other: _Set) -> _Set | None:
        buildings = self.buildings + other.buildings
        lows = tuple(map(min, self.lows, other.lows))
        highs = tuple(map(max, self.highs, other.highs))
        if buildings > MAX_BUILDINGS or any(
            high - low > most for low, high, most in zip(lows, highs, _MOST_RANGES)
        ):
            return None
        return _Set(self.blocks + other.blocks, buildings, lows, highs)


def gathered(
    fits: Fits, bounds: np.ndarray, buildings: np.ndarray, links: np.ndarray, progress: Progress
) -> Partition:
    """Blocks into groups, given their (block, 4) bounds and counts of buildings.

    (link, 2) pairs of blocks are joined in their order, where the group still holds together then.
    """
    lows = np.column_stack([bounds[:, :2], fits.poses[:, :2], fits.confidences])
    highs = np.column_stack([bounds[:, 2:], fits.poses[:, :2], fits.confidences])
    for kind in map(np.asarray, [fits.flags, fits.confidences >= SURE, fits.poses.any(axis=1)]):
        links = links[kind[links[:, 0]] == kind[links[:, 1]]]
    sets: dict[int, _Set] = {}  # by each of their blocks, once they have several

    def set_of(block: int) -> _Set:
        return sets.get(block) or _Set(
            [block], int(buildings[block]), lows[block].tolist(), highs[block].tolist()
        )

    is_closed = np.zeros(len(links), bool)
    for at in range(len(links)):
        progress.check()
        one, other = map(set_of, links[at].tolist())
        if one is not other and (joined := one.joined(other)):
            sets.update(dict.fromkeys(joined.blocks, joined))
            is_closed[at] = True
    return Partition(components(len(fits), links[is_closed]))


def merged(fits: Fits, areas_m2: np.ndarray, groups: Partition) -> Fits:
    """A group moves by the mean of its blocks' poses, and is as sure as its least sure building."""
    return Fits(
        groups.means(fits.pivots, areas_m2),
        groups.means(fits.poses, areas_m2),
        fits.flags[groups.firsts],
        groups.reduced(np.minimum, fits.confidences),
        groups.reduced(np.maximum, fits.uncertainties_m),
        groups.reduced(np.minimum, fits.ious),
    )
