"""From a block's posterior to the pose that is proposed: it moves and turns only for a clear gain."""

from __future__ import annotations

import numpy as np

from ..data.settings import Settings
from .belief import SAME_PLACE_M, Belief
from .fine import Refined

LEAST_SHIFT_M = 0.15  # less is within what eaves and pixels account for
LEAST_SWING_M = 0.05  # of the farthest corner, for a turn to be worth making
CLEAR_GAIN = 0.15  # what a move to another place must add to the chance of being right
TOSS_UP = 0.6  # a likelier peak that gains nothing is the given place itself, and is still refined
HOPELESS = 0.3  # likewise for a peak that is not even this likely, however near


def proposed_poses(belief: Belief, refined: Refined, radii_m: np.ndarray, settings: Settings) -> np.ndarray:
    """(block, 3), within the limits of the settings."""
    poses = refined.poses.copy()
    poses[:, 2] = np.clip(poses[:, 2], -settings.max_rotation_deg, settings.max_rotation_deg)
    swings_m = radii_m * np.radians(np.abs(poses[:, 2]))
    poses[swings_m < LEAST_SWING_M, 2] = 0

    shifts_m = np.hypot(poses[:, 0], poses[:, 1])
    is_needless = np.maximum(shifts_m, swings_m) < LEAST_SHIFT_M
    poses[(refined.adjusted.staying > 0.5) | _is_guess(belief, shifts_m) | is_needless] = 0
    return within_reach(poses, settings.max_shift_m)


def _is_guess(belief: Belief, shifts_m: np.ndarray) -> np.ndarray:
    """(block,): whether the place found is hardly likelier than the one given."""
    if_moved = belief.credences * belief.peak_shares
    if_left = belief.credences * belief.chances[:, belief.grid.distances_m((0, 0)) < SAME_PLACE_M].sum(axis=1)
    is_toss_up = (shifts_m > SAME_PLACE_M) & (if_moved < TOSS_UP)
    return (if_moved - if_left < CLEAR_GAIN) & (is_toss_up | (if_moved < HOPELESS))


def within_reach(poses: np.ndarray, max_shift_m: float) -> np.ndarray:
    excess = np.maximum(np.hypot(poses[:, 0], poses[:, 1]) / max_shift_m, 1)
    return np.column_stack([poses[:, :2] / excess[:, None], poses[:, 2]])
