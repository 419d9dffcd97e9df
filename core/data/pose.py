"""Rigid movements. In arrays, a pose is a row of east (m), north (m) and rotation (degrees)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np


class Pose(NamedTuple):
    """A counter-clockwise turn about a pivot, then a shift."""

    x_m: float = 0.0
    y_m: float = 0.0
    rotation_deg: float = 0.0

    @property
    def shift_m(self) -> float:
        return math.hypot(self.x_m, self.y_m)


def displacement(arms: np.ndarray, poses: np.ndarray | Pose) -> np.ndarray:
    """How far points move, given their (..., 2) positions from the pivot and (..., 3) poses."""
    poses = np.asarray(poses)
    angle = np.radians(poses[..., 2])
    shrink, sine = np.cos(angle) - 1, np.sin(angle)
    x, y = arms[..., 0], arms[..., 1]
    return np.stack([poses[..., 0] + shrink * x - sine * y, poses[..., 1] + sine * x + shrink * y], axis=-1)


def place(points: np.ndarray, pivot: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """(n, 2) points under each of (p, 3) poses, as (p, n, 2)."""
    return points + displacement(points - pivot, poses[:, None, :])
