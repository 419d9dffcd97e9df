"""Districts: the parts of a scene that are registered each on its own.

A district has enough blocks to tell how they err and how far the raster can be trusted, and few enough
to be held in memory. A small scene is one district.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...data.frame import Projection
from ...data.group import Group
from ...evidence.sides import Sides
from ...execution.batches import OnDemand
from ...lazy import lazy
from ...maths.sets import Partition, firsts_of_runs
from ..proximity import Gaps
from .blocks import Blocks, Bundle

MAX_BLOCKS = 600  # the field's equations take time by the cube of this
MAX_SPAN_M = 800.0  # over more, a scene's errors are seldom of one kind
MIN_BLOCKS = 100  # a district is not halved into less than this for its span alone
WITNESSES = 12  # sound blocks that are consulted for each repaired one that stands alone


@dataclass(frozen=True, eq=False)
class District:
    blocks: Sequence[Group]
    links: np.ndarray  # (link, 2): blocks within the group gap of each other
    gaps_m: np.ndarray  # (link,)
    nested: frozenset[tuple[int, int]]  # the lower position first
    group_gap_m: float = 0.0

    @classmethod
    def of_strangers(cls, blocks: Sequence[Group]) -> District:
        """As if they had no neighbours."""
        return cls(blocks, np.empty((0, 2), np.intp), np.empty(0), frozenset())

    def __len__(self) -> int:
        return len(self.blocks)

    @lazy
    def members(self) -> Partition:
        """The blocks' footprints, block after block."""
        return Partition(np.repeat(np.arange(len(self)), [len(block.members) for block in self.blocks]))

    @lazy
    def pivots(self) -> np.ndarray:
        return np.array([block.pivot for block in self.blocks])

    @lazy
    def radii_m(self) -> np.ndarray:
        """(block,): from the pivot to the farthest corner."""
        rings = [
            (at, ring)
            for at, block in enumerate(self.blocks)
            for each in block.members
            for ring in each.rings
        ]
        blocks = np.repeat([at for at, _ in rings], [len(ring) for _, ring in rings])
        arms = np.concatenate([ring for _, ring in rings]) - self.pivots[blocks]
        return np.maximum.reduceat(np.hypot(*arms.T), firsts_of_runs(blocks))

    @lazy
    def sides(self) -> Sides:
        return Sides.of(self.blocks)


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
