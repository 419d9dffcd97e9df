"""The blocks that are estimated together, as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.footprint import Footprint
from ..data.group import Group
from ..data.pose import displacement, place
from ..evidence.sides import Sides
from ..lazy import lazy
from ..maths.sets import Partition, firsts_of_runs


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each block is a set of footprints that share walls, and moves rigidly about its pivot."""

    groups: Sequence[Group]
    links: np.ndarray  # (link, 2): blocks within `link_m` of each other
    gaps_m: np.ndarray  # (link,)
    link_m: float
    nested: np.ndarray  # (pair, 2): a block, and the one that it lies in

    def __len__(self) -> int:
        return len(self.groups)

    @lazy
    def buildings(self) -> list[Footprint]:
        """The footprints, block after block."""
        return [member for group in self.groups for member in group.members]

    @lazy
    def members(self) -> Partition:
        """Which of `buildings` each block has."""
        return Partition(np.repeat(np.arange(len(self)), [len(group.members) for group in self.groups]))

    @lazy
    def pivots(self) -> np.ndarray:
        """(block, 2)."""
        return np.array([group.pivot for group in self.groups])

    @lazy
    def centroids(self) -> np.ndarray:
        """(building, 2)."""
        return np.array([each.centroid for each in self.buildings])

    @lazy
    def radii_m(self) -> np.ndarray:
        """(block,): the distance from the pivot to the farthest corner."""
        corners = [np.concatenate(each.rings) for each in self.buildings]
        owners = np.repeat(self.members.labels, [len(each) for each in corners])
        arms = np.concatenate(corners) - self.pivots[owners]
        return np.maximum.reduceat(np.hypot(*arms.T), firsts_of_runs(owners))

    @lazy
    def perimeters_m(self) -> np.ndarray:
        """(building,): the length of each one's first ring."""
        rings = [each.rings[0] for each in self.buildings]
        sizes = np.array([len(each) for each in rings])
        lengths_m = np.hypot(*np.diff(np.concatenate(rings), axis=0, append=0).T)
        lengths_m[sizes.cumsum() - 1] = 0
        return np.add.reduceat(lengths_m, sizes.cumsum() - sizes)

    @lazy
    def sides(self) -> Sides:
        return Sides.of(self.groups)

    def building_shifts_m(self, poses: np.ndarray) -> np.ndarray:
        """(building, 2): how far each centroid moves under (block, 3) poses."""
        owners = self.members.labels
        return displacement(self.centroids - self.pivots[owners], poses[owners])

    def placed_rings(self, building: int, poses: np.ndarray) -> list[np.ndarray]:
        """Those of one building, under (block, 3) poses."""
        block = self.members.labels[building]
        return [
            place(ring, self.pivots[block], poses[block, None])[0] for ring in self.buildings[building].rings
        ]

    def farthest_moves_m(self, poses: np.ndarray) -> np.ndarray:
        """(block,): the most that any corner can move under (block, 3) poses."""
        return np.hypot(poses[:, 0], poses[:, 1]) + self.radii_m * np.radians(np.abs(poses[:, 2]))
