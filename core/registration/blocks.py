"""Blocks: the footprints that share walls, and so move as one piece."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..data.frame import Projection
from ..data.group import Group
from ..data.inventory import Inventory
from ..estimate import Blocks
from ..execution.batches import OnDemand
from ..execution.progress import SILENT, Progress
from ..execution.runner import SERIAL, Runner
from ..execution.tiles import neighbourhoods
from ..lazy import lazy
from ..maths.sets import Partition, components
from .contacts import contacts_in
from .proximity import TOUCHING_M, Gaps, riders_with_hosts


class Bundle(NamedTuple):
    """Some blocks, as they are sent to a worker. Pairs are positions among these."""

    members: Inventory
    ends: np.ndarray  # (block,): of each one's members
    gaps: Gaps
    gap_m: float
    nested: np.ndarray  # (pair, 2)

    def opened(self, projection: Projection) -> Blocks:
        footprints = self.members.footprints(projection)
        ends = self.ends.tolist()
        groups = [Group(footprints[start:end]) for start, end in zip([0, *ends], ends)]
        return Blocks(groups, self.gaps.pairs, self.gaps.metres, self.gap_m, self.nested)


@dataclass(frozen=True, eq=False)
class SceneBlocks:
    """The blocks of a whole scene, without shapes. A rider moves with its block, and has no say."""

    inventory: Inventory
    block_of: np.ndarray  # (footprint,)
    is_rider: np.ndarray  # (footprint,)
    gaps: Gaps  # between sound blocks side by side, nearest first
    gap_m: float  # the widest of those that was sought
    nested: np.ndarray  # (pair, 2): a footprint, and one of another block that it lies in

    def __len__(self) -> int:
        return len(self.footprints)

    @lazy
    def footprints(self) -> Partition:
        return Partition(self.block_of)

    @lazy
    def areas_m2(self) -> np.ndarray:
        """(block,). This and the rest leave out the riders."""
        return self.footprints.reduced(np.add, self._own_areas_m2)

    @lazy
    def pivots(self) -> np.ndarray:
        """(block, 2)."""
        return self.footprints.means(self.inventory.centroids, self._own_areas_m2)

    @lazy
    def bounds(self) -> np.ndarray:
        """(block, 4)."""
        boxes = np.where(self.is_rider[:, None], np.nan, self.inventory.bounds)
        lows = self.footprints.reduced(np.fmin, boxes[:, :2])
        return np.hstack([lows, self.footprints.reduced(np.fmax, boxes[:, 2:])])

    @lazy
    def is_sound(self) -> np.ndarray:
        """(block,): whether no member had to be repaired."""
        return ~self.have_any(~self.inventory.is_sound)

    def have_any(self, is_so: np.ndarray) -> np.ndarray:
        """(block,): whether that holds for a member, given for each footprint."""
        return self.footprints.reduced(np.logical_or, is_so & ~self.is_rider)

    def members(self, chosen: np.ndarray) -> np.ndarray:
        """Positions in the inventory, block after block."""
        footprints = self.footprints.members(chosen)
        return footprints[~self.is_rider[footprints]]

    def bundle(self, chosen: np.ndarray) -> Bundle:
        members = self.members(chosen)
        ends = np.flatnonzero(np.diff(self.block_of[members], append=-1)) + 1
        positions = np.full(len(self), -1)
        positions[chosen] = np.arange(len(chosen))
        gaps = self.gaps[np.sort(self._gaps_by_block.members(chosen))]
        gaps = Gaps(positions[gaps.pairs], gaps.metres)
        nested = positions[self.block_of[self.nested[self._nested_by_block.members(chosen)]]]
        inside = gaps[gaps.pairs[:, 1] >= 0]
        return Bundle(self.inventory[members], ends, inside, self.gap_m, nested[nested[:, 1] >= 0])

    @lazy
    def _gaps_by_block(self) -> Partition:
        return Partition(self.gaps.pairs[:, 0], len(self))

    @lazy
    def _nested_by_block(self) -> Partition:
        return Partition(self.block_of[self.nested[:, 0]], len(self))

    @property
    def _own_areas_m2(self) -> np.ndarray:
        return self.inventory.areas_m2 * ~self.is_rider


def find_blocks(
    inventory: Inventory,
    projection: Projection,
    gap_m: float,
    runner: Runner = SERIAL,
    progress: Progress = SILENT,
) -> SceneBlocks:
    """With their gaps up to `gap_m`. A repaired footprint rides with the nearest sound one in that reach."""
    tiles = neighbourhoods(inventory.bounds, max(gap_m, TOUCHING_M))
    jobs = OnDemand[Inventory](inventory.__getitem__, tiles)
    found = list(zip(tiles, runner.results(partial(contacts_in, projection, gap_m), jobs, progress)))
    joined = np.concatenate([tile[each.joined] for tile, each in found])
    nested = np.concatenate([tile[each.nested] for tile, each in found])
    gaps = Gaps.joined([Gaps(tile[each.gaps.pairs], each.gaps.metres) for tile, each in found])

    hosted = riders_with_hosts(inventory.is_sound, gaps)
    is_rider = np.isin(np.arange(len(inventory)), hosted[:, 0])
    block_of = components(len(inventory), np.concatenate([joined, hosted]))
    beside = gaps[inventory.is_sound[gaps.pairs].all(axis=1) & (gaps.metres <= gap_m)]
    nested = nested[block_of[nested[:, 0]] != block_of[nested[:, 1]]]
    nested = np.reshape(sorted(set(map(tuple, nested.tolist()))), (-1, 2)).astype(np.intp)
    return SceneBlocks(inventory, block_of, is_rider, beside.nearest_first().between(block_of), gap_m, nested)
