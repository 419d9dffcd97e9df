"""The footprints that move as one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from shapely.ops import unary_union

from ..geometry import Bounds, Shape
from ..lazy import lazy
from .footprint import Footprint


@dataclass(frozen=True, eq=False)
class Group:
    members: Sequence[Footprint]
    blocks: Sequence[int]  # a number from 0 for each member, shared by those that touch
    riders: Sequence[tuple[Footprint, Footprint]] = ()  # each moves with a member, and has no say

    @property
    def footprints(self) -> list[Footprint]:
        return [*self.members, *(rider for rider, _ in self.riders)]

    @property
    def is_sound(self) -> bool:
        return all(member.is_sound for member in self.members)

    def of_blocks(self, chosen: np.ndarray) -> Group:
        if len(chosen) > max(self.blocks):
            return self
        numbers = {block: number for number, block in enumerate(chosen.tolist())}
        kept = {
            member: numbers[block] for member, block in zip(self.members, self.blocks) if block in numbers
        }
        return Group(list(kept), list(kept.values()), [pair for pair in self.riders if pair[1] in kept])

    @lazy
    def outline(self) -> Shape:
        shapes = [member.shape for member in self.members]
        return shapes[0] if len(shapes) == 1 else unary_union(shapes)

    @lazy
    def bounds(self) -> Bounds:
        boxes = np.array([member.bounds for member in self.members])
        return (*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist())

    @lazy
    def pivot(self) -> np.ndarray:
        areas = [member.area_m2 for member in self.members]
        return np.average([member.centroid for member in self.members], axis=0, weights=areas)

    @lazy
    def radius_m(self) -> float:
        """The distance from the pivot to the farthest corner."""
        corners = np.concatenate([ring for member in self.members for ring in member.rings])
        return float(np.hypot(*(corners - self.pivot).T).max())
