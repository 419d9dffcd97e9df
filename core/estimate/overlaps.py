"""Which blocks a set of poses newly puts on top of each other."""

from __future__ import annotations

import numpy as np

from ..data.footprint import moved_shape
from ..data.pose import displacement, moved_bounds
from ..maths.geometry import BOX_CORNERS, Shape, box_pairs
from .district import District


class Overlaps:
    def __init__(self, district: District) -> None:
        self._district = district
        self._gaps_m = dict(zip(map(tuple, np.sort(district.links).tolist()), district.gaps_m.tolist()))
        self._given_m2: dict[tuple[int, int], float] = {}
        self._placed: dict[tuple[float, ...], Shape] = {}

    def pairs(
        self, poses: np.ndarray, slack_m: np.ndarray, least_move_m: float = 0.0
    ) -> list[tuple[int, int]]:
        """Blocks that may meet under (block, 3) poses, or with (block,) slack around those.

        Only those that move against each other by more than `least_move_m`.
        """
        district = self._district
        boxes = moved_bounds(np.array([block.bounds for block in district.blocks]), district.pivots, poses)
        pairs = box_pairs(boxes)
        one, other = pairs.T
        is_apart = np.hypot(*(poses[one, :2] - poses[other, :2]).T) > least_move_m
        # A point that both come to cover lies in both boxes, and came from places at least their gap apart.
        shared = np.hstack(
            [np.maximum(boxes[one, :2], boxes[other, :2]), np.minimum(boxes[one, 2:], boxes[other, 2:])]
        )
        corners = shared[:, BOX_CORNERS].swapaxes(0, 1)
        first, second = (
            displacement(corners - district.pivots[at] - poses[at, :2], -poses[at]) for at in (one, other)
        )
        closing_m = np.linalg.norm(first - second, axis=2).max(axis=0) + slack_m[one] + slack_m[other]
        return [
            (one, other)
            for (one, other), reach_m in zip(pairs[is_apart].tolist(), closing_m[is_apart])
            if (one, other) not in district.nested and reach_m >= self._least_gap_m(one, other)
        ]

    def _least_gap_m(self, one: int, other: int) -> float:
        district = self._district
        are_sound = district.blocks[one].is_sound and district.blocks[other].is_sound
        return self._gaps_m.get((one, other), district.group_gap_m if are_sound else 0.0)

    def placed(self, at: int, pose: np.ndarray) -> Shape:
        key = (at, *pose.tolist())
        if key not in self._placed:
            block = self._district.blocks[at]
            self._placed[key] = moved_shape(block.outline, block.pivot, pose)
        return self._placed[key]

    def given_m2(self, one: int, other: int) -> float:
        """How far the two overlap in the input."""
        if (one, other) not in self._given_m2:
            blocks = self._district.blocks
            self._given_m2[one, other] = blocks[one].outline.intersection(blocks[other].outline).area
        return self._given_m2[one, other]

    def area_m2(self, one: int, pose: np.ndarray, other: int, other_pose: np.ndarray) -> float:
        first = self.placed(one, pose)
        second = self.placed(other, other_pose)
        return first.intersection(second).area if first.intersects(second) else 0.0
