"""Parting neighbouring houses that a mask joins."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..data.raster import Window
from ..maths.geometry import Bounds, grow
from ..rasters import filters
from .masks import THRESHOLD, MaskSource

CORE_CHANCE = 0.75  # from which a cell is surely a roof's
CORE_RADIUS_M = 1.5  # a core is at least twice this wide
LEVELS = (CORE_CHANCE, 0.65, THRESHOLD)  # through which the cores spread, one after the other
FLOOD_M = 2.5  # at each
MARGIN_M = 30.0  # two cores that meet only further off than this count as two


@dataclass(frozen=True)
class Separated:
    """A watershed: a line of cells is cleared along each valley between two sure cores."""

    mask: MaskSource

    @property
    def pixel_m(self) -> float:
        return self.mask.pixel_m

    def probability(self, bounds: Bounds) -> Window:
        window = self.mask.probability(grow(bounds, MARGIN_M))
        is_set = window.values > THRESHOLD
        reach = max(1, round(CORE_RADIUS_M / self.pixel_m))
        is_core = filters.spread(np.logical_and, window.values > CORE_CHANCE, reach)
        owners = ndimage.label(is_core)[0]
        for level in LEVELS:
            is_flooded = window.values > level
            for _ in range(round(FLOOD_M / self.pixel_m)):
                owners = np.where(is_flooded & (owners == 0), filters.spread(np.maximum, owners, 1), owners)
        is_set &= owners > 0
        is_cut = np.zeros_like(is_set)
        is_cut[:-1] = (owners[:-1] != owners[1:]) & is_set[1:]
        is_cut[:, :-1] |= (owners[:, :-1] != owners[:, 1:]) & is_set[:, 1:]
        return replace(window, values=np.where(is_cut & is_set, np.float32(0), window.values)).cut(bounds)[0]
