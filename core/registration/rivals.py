"""The scores that a reviewer sees, and the second-best place in them."""

from __future__ import annotations

import math

import numpy as np

from ..rasters import filters

STEPS_PER_LOG_ODDS = 10  # one byte a shift keeps a city in memory
WORST = 255  # the most that the byte holds
RIVAL_DISTANCE_M = 2.5  # a peak nearer than this to the proposed place is the same candidate


def shortfalls(log_odds: np.ndarray, is_allowed: np.ndarray) -> np.ndarray:
    """Of (block, north, east) log odds from each block's best, as bytes."""
    best = log_odds[:, is_allowed].max(axis=1)[:, None, None]
    return np.clip(np.rint((best - log_odds) * STEPS_PER_LOG_ODDS), 0, WORST).astype(np.uint8)


def second_best(shortfall: np.ndarray, step_m: float, shift_m: np.ndarray) -> list[float]:
    """East and north of the highest peak elsewhere within reach; NaN if there is none."""
    radius = len(shortfall) // 2
    is_peak = (shortfall == filters.spread(np.minimum, shortfall, 1)) & (shortfall < shortfall.max())
    shifts_m = (np.argwhere(is_peak)[:, ::-1] - radius) * step_m
    is_rival = np.hypot(*(shifts_m - shift_m).T) > RIVAL_DISTANCE_M
    is_rival &= np.hypot(*shifts_m.T) < (radius - 1) * step_m
    if not is_rival.any():
        return [math.nan, math.nan]
    return shifts_m[is_rival][np.argmin(shortfall[is_peak][is_rival])].tolist()
