"""From a block's posterior to the pose that is proposed: it moves and turns only for a clear gain."""

from __future__ import annotations

import numpy as np

from ...data.settings import Settings
from .belief import SAME_PLACE_M, Belief
from .fine import Refined

LEAST_SHIFT_M = 0.15  # less is within what eaves and pixels account for
LEAST_SWING_M = 0.05  # of the farthest corner, for a turn to be worth making
CLEAR_GAIN = 0.15  # what a move to another place must add to the chance of being right


def proposed_poses(belief: Belief, refined: Refined, radii_m: np.ndarray, settings: Settings) -> np.ndarray:
    """(block, 3), within the limits of the settings."""
    poses = refined.poses.copy()
    poses[:, 2] = np.clip(poses[:, 2], -settings.max_rotation_deg, settings.max_rotation_deg)
    swings_m = radii_m * np.radians(np.abs(poses[:, 2]))
    poses[swings_m < LEAST_SWING_M, 2] = 0

    shifts_m = np.hypot(poses[:, 0], poses[:, 1])
    right_as_given = belief.chances[:, belief.grid.distances_m((0, 0)) < SAME_PLACE_M].sum(axis=1)
    is_guess = belief.credences * (belief.peak_shares - right_as_given) < CLEAR_GAIN
    is_guess &= (shifts_m > SAME_PLACE_M) | (belief.credences * belief.peak_shares < 2 * CLEAR_GAIN)
    is_needless = np.maximum(shifts_m, swings_m) < LEAST_SHIFT_M
    poses[(refined.adjusted.staying > 0.5) | is_guess | is_needless] = 0
    return within_reach(poses, settings.max_shift_m)


def within_reach(poses: np.ndarray, max_shift_m: float) -> np.ndarray:
    excess = np.maximum(np.hypot(poses[:, 0], poses[:, 1]) / max_shift_m, 1)
    return np.column_stack([poses[:, :2] / excess[:, None], poses[:, 2]])
