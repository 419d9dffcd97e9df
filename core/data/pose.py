"""Rigid movements. In arrays, a pose is a row of east (m), north (m) and rotation (degrees)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..maths.geometry import BOX_CORNERS


class Pose(NamedTuple):
    """A counter-clockwise turn about a pivot, then a shift."""

    x_m: float = 0.0
    y_m: float = 0.0
    rotation_deg: float = 0.0

    @property
    def shift_m(self) -> float:
        return math.hypot(self.x_m, self.y_m)


class Move(NamedTuple):
    """A pose, with the pivot in the frame that it turns about."""

    pivot: np.ndarray
    pose: Pose

    def after(self, first: Move) -> Move:
        """`first`, and then this."""
        pose = composed(first.pivot, np.array(first.pose), self.pivot, np.array(self.pose))
        return Move(first.pivot, Pose(*pose.tolist()))

    def undone(self) -> Move:
        return Move(self.pivot + self.pose[:2], Pose(*(-each for each in self.pose)))

    def at(self, point: np.ndarray) -> Pose:
        """How this point moves, and by how much its surroundings turn."""
        return about(self.pose, self.pivot, point)


def stacked(moves: Sequence[Move]) -> tuple[np.ndarray, np.ndarray]:
    """(n, 2) pivots and (n, 3) poses."""
    pivots = np.reshape([each.pivot for each in moves], (-1, 2))
    return pivots, np.reshape([each.pose for each in moves], (-1, 3))


def displacement(arms: np.ndarray, poses: np.ndarray | Pose) -> np.ndarray:
    """How far points move, given their (..., 2) positions from the pivot and (..., 3) poses."""
    poses = np.asarray(poses)
    angle = np.radians(poses[..., 2])
    shrink = np.cos(angle) - 1
    sine = np.sin(angle)
    x = arms[..., 0]
    y = arms[..., 1]
    return np.stack([poses[..., 0] + shrink * x - sine * y, poses[..., 1] + sine * x + shrink * y], axis=-1)


def moved_bounds(boxes: np.ndarray, pivots: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """(n, 4): around (n, 4) boxes, each under its own pose."""
    corners = boxes[:, BOX_CORNERS].swapaxes(0, 1)
    moved = corners + displacement(corners - pivots, poses)
    return np.hstack([moved.min(axis=0), moved.max(axis=0)])


def composed(
    first_pivots: np.ndarray, first: np.ndarray, then_pivots: np.ndarray, then: np.ndarray
) -> np.ndarray:
    """(..., 3) poses about the first pivots that make the `first` moves and `then` the others."""
    shifts = displacement(first_pivots + first[..., :2] - then_pivots, then)
    return first + np.concatenate([shifts, then[..., 2:]], axis=-1)


def place(points: np.ndarray, pivot: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """(n, 2) points under each of (p, 3) poses, as (p, n, 2)."""
    return points + displacement(points - pivot, poses[:, None, :])


def about(pose: Pose, pivot: np.ndarray, new_pivot: np.ndarray) -> Pose:
    """The same movement, expressed about another pivot."""
    x_m, y_m = displacement(new_pivot - pivot, pose).tolist()
    return Pose(x_m, y_m, pose.rotation_deg)


def followed_by(pose: Pose, change: Pose) -> Pose:
    """`pose`, and then `change` about the pivot's new place."""
    return Pose(pose.x_m + change.x_m, pose.y_m + change.y_m, pose.rotation_deg + change.rotation_deg)


def common_offset_m(shifts_m: np.ndarray) -> np.ndarray:
    """East and north: what (n, 2) shifts share."""
    return np.median(shifts_m, axis=0)
