"""The height of the ground at a building."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.footprint import Footprint, inside_mask
from ..data.raster import Window
from ..geometry import grow

CELL_M = 1.0
TOP_HAT_M = 30.0  # wider than any tree; mapped buildings are taken out first, so their size is no matter
GROUND_WITHIN_M = 1.0  # of the opened surface
REACHES_M = (4.0, 10.0, 25.0, 60.0)
MIN_CELLS = 12
PERCENTILE = 20  # below cars and hedges, above drains and cellar stairs


def bare_ground(dsm: Window, footprints: Sequence[Footprint]) -> Window:
    """The DSM where a top-hat filter finds nothing standing on it, and NaN elsewhere."""
    step = max(1, round(CELL_M / dsm.pixel_m))
    coarse = Window(dsm.values[::step, ::step].copy(), dsm.origin, dsm.pixel_m * step)
    for footprint in footprints:
        part, mask = inside_mask(coarse, footprint)
        coarse.values[part][mask] = np.nan
    is_ground = coarse.values - coarse.opened(TOP_HAT_M) < GROUND_WITHIN_M
    return replace(coarse, values=np.where(is_ground, coarse.values, np.nan))


def ground_at(ground: Window, footprint: Footprint) -> float | None:
    """From the nearest ground that there is enough of."""
    heights = np.empty(0)
    for reach_m in REACHES_M:
        near, _ = ground.cut(grow(footprint.bounds, reach_m))
        heights = near.values[near.valid]
        if len(heights) >= MIN_CELLS:
            break
    return float(np.percentile(heights, PERCENTILE)) if len(heights) else None
