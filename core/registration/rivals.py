"""The scores that a reviewer sees, and the second-best place in them."""

from __future__ import annotations

import numpy as np

from ..data.result import WORST
from ..rasters import filters

RIVAL_DISTANCE_M = 2.5  # a peak nearer than this to the proposed place is the same candidate


def around_no_shift(shortfall: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """A (north, east) square that lies around a shift of (2,) steps, padded until it lies around none."""
    rim = np.abs(steps).max()
    return (
        np.pad(shortfall, [(rim + each, rim - each) for each in steps[::-1]], constant_values=WORST)
        if rim
        else shortfall
    )


def second_best(shortfall: np.ndarray, step_m: float, shift_m: np.ndarray) -> np.ndarray:
    """East and north of the highest peak elsewhere within reach; NaN if there is none."""
    radius = len(shortfall) // 2
    is_peak = (shortfall == filters.spread(np.minimum, shortfall, 1)) & (shortfall < shortfall.max())
    shifts_m = (np.argwhere(is_peak)[:, ::-1] - radius) * step_m
    is_rival = np.hypot(*(shifts_m - shift_m).T) > RIVAL_DISTANCE_M
    is_rival &= np.hypot(*shifts_m.T) < (radius - 1) * step_m
    if not is_rival.any():
        return np.full(2, np.nan)
    return shifts_m[is_rival][np.argmin(shortfall[is_peak][is_rival])]
