"""The ground under a surface model: what remains when all that is narrower than some width is taken away.

That is a morphological opening, which follows any even slope. Only He et al.'s method has another estimate.
"""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

import numpy as np

from ..data.raster import Window
from . import filters

WIDER_THAN_BUILDINGS_M = 60.0  # nearly all of them; a wider filter would take hills for roofs


def opened(lows: np.ndarray, width_cells: float) -> np.ndarray:
    """Gaps are infinite in (row, column) `lows`, and minus that where no ground is in reach."""
    reach = round(width_cells / 2)
    eroded = _spread(np.minimum, lows, reach)
    eroded[np.isinf(eroded)] = -np.inf
    return _spread(np.maximum, eroded, reach)


def ground_of(dsm: Window, width_m: float = WIDER_THAN_BUILDINGS_M) -> Window:
    return replace(dsm, values=opened(np.where(dsm.valid, dsm.values, np.inf), width_m / dsm.pixel_m))


def above_ground(dsm: Window, width_m: float = WIDER_THAN_BUILDINGS_M) -> Window:
    return replace(dsm, values=dsm.values - ground_of(dsm, width_m).values)


def lowest_per_cell(values: np.ndarray, merge: int) -> np.ndarray:
    """Of each `merge` by `merge` pixels; infinite where all are NaN."""
    rows = reduce(np.fmin, (values[start::merge] for start in range(merge)))
    lows = reduce(np.fmin, (rows[:, start::merge] for start in range(merge)))
    return np.where(np.isnan(lows), np.float32("inf"), lows)


def _spread(pick: np.ufunc, values: np.ndarray, reach: int) -> np.ndarray:
    """Right up to the border."""
    rows, columns = values.shape
    return filters.spread(pick, np.pad(values, reach, "edge"), reach)[
        reach : reach + rows, reach : reach + columns
    ]
