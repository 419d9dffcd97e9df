"""Footprints that are taken together: a block, a chain, or a group under review."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..lazy import lazy
from ..maths.geometry import Bounds, Shape
from .footprint import Footprint, union_of


@dataclass(frozen=True, eq=False)
class Group:
    members: Sequence[Footprint]
    riders: Sequence[Footprint] = ()  # they move with the members, and have no say

    @property
    def footprints(self) -> list[Footprint]:
        return [*self.members, *self.riders]

    @property
    def is_sound(self) -> bool:
        return all(member.is_sound for member in self.members)

    @lazy
    def outline(self) -> Shape:
        if len(self.members) == 1:
            return self.members[0].shape
        return union_of([member.geometry for member in self.members])

    @lazy
    def bounds(self) -> Bounds:
        wests, souths, easts, norths = zip(*(member.bounds for member in self.members))
        return min(wests), min(souths), max(easts), max(norths)

    @lazy
    def area_m2(self) -> float:
        return sum(member.area_m2 for member in self.members)

    @lazy
    def pivot(self) -> np.ndarray:
        if len(self.members) == 1:
            return self.members[0].centroid
        areas_m2 = np.array([member.area_m2 for member in self.members])
        return areas_m2 @ np.array([member.centroid for member in self.members]) / self.area_m2

    @lazy
    def radius_m(self) -> float:
        """The distance from the pivot to the farthest corner."""
        corners = np.concatenate([ring for member in self.members for ring in member.rings])
        return float(np.hypot(*(corners - self.pivot).T).max())
