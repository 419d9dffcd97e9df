"""The blocks that are estimated together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.group import Group
from ..evidence.sides import Sides
from ..lazy import lazy
from ..maths.sets import Partition, firsts_of_runs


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
