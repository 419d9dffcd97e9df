"""Footprints that are taken together: a block, a chain, or a group under review."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from shapely.ops import unary_union

from ..lazy import lazy
from ..maths.geometry import Bounds, Shape
from .footprint import Footprint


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
        shapes = [member.shape for member in self.members]
        return shapes[0] if len(shapes) == 1 else unary_union(shapes)

    @lazy
    def bounds(self) -> Bounds:
        boxes = np.array([member.bounds for member in self.members])
        return (*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist())

    @lazy
    def area_m2(self) -> float:
        return sum(member.area_m2 for member in self.members)

    @lazy
    def pivot(self) -> np.ndarray:
        areas = [member.area_m2 for member in self.members]
        return np.average([member.centroid for member in self.members], axis=0, weights=areas)

    @lazy
    def radius_m(self) -> float:
        """The distance from the pivot to the farthest corner."""
        corners = np.concatenate([ring for member in self.members for ring in member.rings])
        return float(np.hypot(*(corners - self.pivot).T).max())
