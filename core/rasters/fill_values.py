"""Values that fill a DSM's gaps without being declared as no-data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.raster import Window
from .ground import above_ground

USUAL_MARKS = (0.0, -1.0, -9.0, -99.0, -100.0, -128.0, -999.0, -9999.0)  # in the raster's own unit
LEAST_SHARE = 0.002  # of the samples, for a constant to be a fill
BELOW_M = 5.0  # a fill lies this far under the lowest ground
ABOVE_M = 100.0  # or this far over the highest roof
RIM_PERCENT = 2  # resampling blends a fill into its neighbours
GROUND_WIDTH_M = 30.0  # wider than a house, and narrow against a sample
GROUND_SHARE = 0.25  # of a sample, that lies on the ground in any town
STANDING_M = 2.5  # a storey
STANDING_SHARE = 0.02  # of a sample, that stands so high near any footprint


def fill_values(samples: Sequence[Window], scale: float) -> tuple[list[float], list[float]]:
    """From samples in metres: the marks that show in them, and the usual ones that might lie elsewhere."""
    values = np.concatenate([each.values[each.valid] for each in samples])
    if not len(values):
        return [], []
    extremes = [each for each in (values.min(), values.max()) if np.mean(values == each) >= LEAST_SHARE]
    rest = values[~np.isin(values, extremes)]
    seen = []
    if len(rest):
        low_m, high_m = np.percentile(rest, [RIM_PERCENT, 100 - RIM_PERCENT])
        seen = [each for each in extremes if not low_m - BELOW_M <= each <= high_m + ABOVE_M]
    if seen and not _has_own_ground(samples, seen):
        return [], []  # heights above the ground, where the constant is that ground
    lowest_m = np.percentile(values[~np.isin(values, seen)], RIM_PERCENT)
    unseen = [each for each in USUAL_MARKS if each * scale < lowest_m - BELOW_M]
    return [round(float(each) / scale, 3) for each in seen], unseen


def _has_own_ground(samples: Sequence[Window], marks: Sequence[float]) -> bool:
    """Whether what is left has a floor, with things standing on it."""
    rests = [
        replace(each, values=np.where(np.isin(each.values, marks), np.nan, each.values)) for each in samples
    ]
    above_m = np.concatenate([above_ground(each, GROUND_WIDTH_M).values[each.valid] for each in rests])
    return bool(np.mean(above_m < 1) >= GROUND_SHARE and np.mean(above_m > STANDING_M) >= STANDING_SHARE)
