"""Which blocks a set of poses newly puts on top of each other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...data.footprint import moved_shape
from ...maths.geometry import Shape, box_pairs
from ..flags import moved_bounds
from .district import District


class Overlaps:
    def __init__(self, district: District) -> None:
        self._district = district
        self._given_m2: dict[tuple[int, int], float] = {}
        self._placed: dict[tuple[float, ...], Shape] = {}

    def pairs(self, poses: np.ndarray, least_move_m: float = 0.0) -> Iterator[tuple[int, int]]:
        """Blocks that may meet under (block, 3) poses, and move against each other by more than this."""
        district = self._district
        boxes = np.array([block.bounds for block in district.blocks])
        for one, other in box_pairs(moved_bounds(boxes, district.pivots, poses)).tolist():
            is_apart = np.hypot(*(poses[one, :2] - poses[other, :2])) > least_move_m
            if is_apart and (one, other) not in district.nested:
                yield one, other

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
