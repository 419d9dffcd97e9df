"""Districts: the parts of a scene that are registered each on its own.

A district has enough blocks to tell how they err and how far the raster can be trusted, and few enough
to be held in memory. A small scene is one district.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..data.frame import Projection
from ..estimate.district import District
from ..execution.batches import OnDemand
from ..maths.sets import Partition
from .blocks import Blocks, Bundle
from .proximity import Gaps

MAX_BLOCKS = 600  # the field's equations take time by the cube of this
MAX_SPAN_M = 800.0  # over more, a scene's errors are seldom of one kind
MIN_BLOCKS = 100  # a district is not halved into less than this for its span alone
WITNESSES = 12  # sound blocks that are consulted for each repaired one that stands alone


class Plan(NamedTuple):
    """A district, as it is sent to a worker."""

    bundle: Bundle
    gaps: Gaps
    nested: np.ndarray  # (pair, 2)

    def opened(self, projection: Projection, group_gap_m: float) -> District:
        nested = frozenset((min(pair), max(pair)) for pair in self.nested.tolist())
        return District(
            self.bundle.opened(projection), self.gaps.pairs, self.gaps.metres, nested, group_gap_m
        )


class Share(NamedTuple):
    """The numbers of a district's blocks."""

    own: np.ndarray
    witnesses: np.ndarray  # which are consulted, but placed by another district

    @property
    def numbers(self) -> np.ndarray:
        return np.concatenate(self)


def districts_of(blocks: Blocks, is_chosen: np.ndarray) -> list[Share]:
    """Repaired footprints get districts of their own, so that they have no say in any other's place."""
    is_repaired = blocks.have_any(~blocks.inventory.is_sound)
    sound = np.flatnonzero(is_chosen & ~is_repaired)
    repaired = np.flatnonzero(is_chosen & is_repaired)
    shares = [Share(part, sound[:0]) for part in _halved(sound, blocks.pivots, MAX_BLOCKS)]
    tree = cKDTree(blocks.pivots[sound]) if len(sound) and len(repaired) else None
    for part in _halved(repaired, blocks.pivots, max(MAX_BLOCKS // WITNESSES, 1)):
        nearest = tree.query(blocks.pivots[part], min(WITNESSES, len(sound)))[1] if tree else sound
        shares.append(Share(part, sound[np.unique(nearest)]))
    return shares


def plans_of(blocks: Blocks, shares: Sequence[Share]) -> Sequence[Plan]:
    gaps_by_block = Partition(blocks.gaps.pairs[:, 0], len(blocks))
    nested_by_block = Partition(blocks.nested[:, 0], len(blocks))

    def plan(share: Share) -> Plan:
        numbers = share.numbers
        positions = np.full(len(blocks), -1)
        positions[numbers] = np.arange(len(numbers))
        gaps = blocks.gaps[np.sort(gaps_by_block.members(numbers))]
        gaps = Gaps(positions[gaps.pairs], gaps.metres)
        nested = positions[blocks.nested[nested_by_block.members(numbers)]]
        return Plan(blocks.bundle(numbers), gaps[gaps.pairs[:, 1] >= 0], nested[nested[:, 1] >= 0])

    return OnDemand(plan, shares)


def _halved(numbers: np.ndarray, pivots: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """Across the longer side, again and again."""
    if not len(numbers):
        return
    spans_m = np.ptp(pivots[numbers], axis=0)
    if len(numbers) <= most and (spans_m.max() <= MAX_SPAN_M or len(numbers) < 2 * MIN_BLOCKS):
        yield numbers
        return
    order = np.argsort(pivots[numbers, spans_m.argmax()], kind="stable")
    for half in np.array_split(numbers[order], 2):
        yield from _halved(np.sort(half), pivots, most)
