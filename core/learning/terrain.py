"""Terrain and roofs as whole surfaces. A narrow ground filter misses halls, and a wide one takes hills."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..rasters import filters

STEEPEST = 0.9  # a surface is continuous where it is less steep than this
FLOOR_M = 1.0  # a cell this near to the lowest ground lies on it
FLOOR_SHARE = 0.05  # a surface with this much of it on the lowest ground is the terrain, ramps and all
DROP_M = 2.2  # nearly a storey: what a roof's rim falls by
DROP_REACH_M = 3.0  # within which it does so, in a blurred DSM too


def surfaces(heights: np.ndarray, floor: np.ndarray, pixel_m: float) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, whether its even surface is the terrain, and else how much of its rim is a drop."""
    steps = [np.abs(np.diff(heights, axis=axis, append=np.float32("nan"))) for axis in (0, 1)]
    is_even = filters.spread(np.logical_and, np.maximum(*steps) < STEEPEST * pixel_m, 1)
    labels = ndimage.label(is_even)[0]
    is_terrain = _shares(labels, heights - floor < FLOOR_M, is_even) > FLOOR_SHARE
    rim = is_even & ~filters.spread(np.logical_and, is_even, 1)
    drops = heights - filters.spread(np.fmin, heights, max(3, round(DROP_REACH_M / pixel_m))) > DROP_M
    return is_terrain.astype(np.float32), _shares(labels, drops, rim) * ~is_terrain


def _shares(labels: np.ndarray, chosen: np.ndarray, among: np.ndarray) -> np.ndarray:
    """For each cell, the share of its surface's cells `among` that are `chosen`."""
    counts = np.bincount(labels[among], minlength=labels.max() + 1)
    shares = np.bincount(labels[among & chosen], minlength=len(counts)) / np.maximum(counts, 1)
    return shares.astype(np.float32)[labels]
