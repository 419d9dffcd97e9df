"""Exhaustive search over shifts."""

from __future__ import annotations

import numpy as np

from ...data.pose import Pose
from ...evidence.base import Evidence


def shift_grid(reach_m: float, step_m: float) -> np.ndarray:
    """Unrotated poses at multiples of `step_m`, nearest first so that a tie moves least."""
    count = int(reach_m / step_m + 1e-9)
    x, y = np.meshgrid(*[np.arange(-count, count + 1) * step_m] * 2)
    poses = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    return poses[np.argsort(np.hypot(x, y).ravel(), kind="stable")]


def search_grid(evidence: Evidence, reach_m: float, step_m: float) -> Pose:
    poses = shift_grid(reach_m, step_m)
    return Pose(*poses[np.argmax(evidence.score(poses))].tolist())
