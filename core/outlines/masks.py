"""The mask seam, and the two masks that need no model: from the DSM, and from the user."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon
from shapely.geometry.polygon import orient

from ..data.image import Image
from ..data.raster import Window
from ..data.surface import Surface
from ..evidence import filters
from ..evidence.cues import greenness
from ..geometry import Bounds, contains_points, grow
from .adjustment import densified, rings_of

MIN_HEIGHT_M = 2.2
NARROW_M, WIDE_M = 30.0, 150.0  # the widths of the two top-hat filters
STEEPEST = 0.9  # a surface is continuous where it is less steep than this
FLOOR_M = 1.0
FLOOR_SHARE = 0.05  # a surface with this much of it on the lowest ground is the terrain, hills and all
DROP_SHARE = 0.3  # one with a drop along this much of its rim is a roof, however wide
ROUGH_M = 0.55  # a roof bends less than this from one pixel to the next
SMOOTHED_SHARE = 0.8  # if more than this of what is raised passes that test, the DSM shows no foliage
CROWN_LAG_M, CURVED_M, SMOOTHED_SEED_M2 = 2.0, 0.22, 25.0
BEND_CAP_M, BEND_BLUR_M = 1.5, 0.7
WALL_M, WALL_REACH_M, WALLED_SHARE = 2.2, 1.5, 0.65
RIM_M, RIM_SHARE = 2.0, 0.7
SLIT_M, SLIT_SHARE = 1.5, 0.03
ROOF_SEED_M2 = 10.0
SMOOTHING_M = 0.6
GAP_M = 1.5
MARGIN_M = 100.0


class MaskSource(Protocol):
    def probability(self, bounds: Bounds) -> Window:
        """For each cell that covers `bounds`, the chance that it is a building's; NaN where unknown."""
        ...


@dataclass(frozen=True)
class GivenMask:
    surface: Surface  # from 0 to 1

    def probability(self, bounds: Bounds) -> Window:
        return self.surface.window(bounds)


@dataclass(frozen=True)
class HeightMask:
    """A building stands above the ground, is made of planes, and is not green."""

    dsm: Surface
    image: Image | None = None

    def standing(self, bounds: Bounds) -> Window:
        """1 where anything at all stands on the ground."""
        window = self.dsm.window(grow(bounds, MARGIN_M))
        return replace(window, values=np.where(window.valid, _raised(window), np.float32("nan"))).cut(bounds)[
            0
        ]

    def probability(self, bounds: Bounds) -> Window:
        window = self.dsm.window(grow(bounds, MARGIN_M))
        if not window.valid.any():
            return window.cut(bounds)[0]
        pixel_m, gap = window.pixel_m, max(1, round(GAP_M / window.pixel_m))
        raised = _raised(window)
        planar, seed_m2, eaves = raised & (_bend(window, 1) < ROUGH_M), ROOF_SEED_M2, 1
        if planar.sum() > SMOOTHED_SHARE * raised.sum():
            # Stereo matching smooths crowns. Only a wide, true plane then tells a roof.
            planar &= _bend(window, max(2, round(CROWN_LAG_M / pixel_m))) < CURVED_M
            seed_m2, eaves, gap = SMOOTHED_SEED_M2, gap + 1, gap + 1
        if self.image and (index := self.image.at_pixel(pixel_m).vegetation(grow(bounds, MARGIN_M))):
            planar &= greenness(index.sample(window.centres())) < 0.5
        labels = ndimage.label(planar)[0]
        seeds = planar & (np.bincount(labels.ravel())[labels] * pixel_m**2 >= seed_m2)
        # Ridges, steps and eaves are not planar, but lie between or beside what is.
        closed = filters.spread(
            np.logical_and, filters.spread(np.logical_or, seeds, gap + 1), gap + 1 - eaves
        )
        roofs = closed & (raised | ~window.valid)
        chances = filters.blur(
            (roofs & _is_walled(roofs, seeds, eaves, window)).astype(np.float32), SMOOTHING_M / pixel_m
        )
        is_unknown = ~filters.spread(np.logical_or, window.valid, gap)
        return replace(window, values=np.where(is_unknown, np.float32("nan"), chances)).cut(bounds)[0]

    def is_whole_building(self, shape: Polygon) -> bool:
        """Whether it is walled all round, unlike a slope, and has no slits, unlike parked lorries."""
        window = self.dsm.window(grow(shape.bounds, 2 * RIM_M))
        inner = shape.buffer(-RIM_M / 2, join_style=2)
        inside = contains_points(inner, window.centres().reshape(-1, 2)).reshape(window.values.shape)
        if not (inside & window.valid).any():
            return False
        bridged = ndimage.grey_closing(np.where(window.valid, window.values, np.nanmin(window.values)), 3)
        is_slit = bridged - window.values > SLIT_M
        rim = densified(rings_of(orient(shape))[0], 1.0)
        along = np.roll(rim, -1) - np.roll(rim, 1)
        across = rim[:, None] + np.outer(-1j * along / (np.abs(along) + 1e-9), np.linspace(-RIM_M, RIM_M, 9))
        heights = window.sample(np.stack([across.real, across.imag], axis=-1))
        steps = np.nan_to_num(
            np.abs(heights[:, 3:] - heights[:, :-3]), nan=np.inf
        )  # no data: a wall's shadow
        return is_slit[inside].mean() < SLIT_SHARE and (steps.max(axis=1) > WALL_M).mean() > RIM_SHARE


def _raised(window: Window) -> np.ndarray:
    """Above the ground. A narrow filter misses large halls, and a wide one takes hills: surfaces decide."""
    heights, pixel_m = window.values, window.pixel_m
    steps = [np.abs(np.diff(heights, axis=axis, append=np.nan)) for axis in (0, 1)]
    is_even = np.fmax(*steps) < STEEPEST * pixel_m
    is_even = filters.spread(np.logical_and, is_even & window.valid, 1)
    labels = ndimage.label(is_even)[0]

    above_floor = heights - window.opened(WIDE_M)
    is_terrain = is_even & (_shares(labels, above_floor < FLOOR_M, is_even) > FLOOR_SHARE)
    rim = is_even & ~filters.spread(np.logical_and, is_even, 1)
    drops = heights - filters.spread(np.fmin, heights, max(3, round(3 / pixel_m))) > MIN_HEIGHT_M
    is_hall = filters.spread(
        np.logical_or, is_even & ~is_terrain & (_shares(labels, drops, rim) > DROP_SHARE), 2
    )
    is_high = (heights - window.opened(NARROW_M) > MIN_HEIGHT_M) | (is_hall & (above_floor > MIN_HEIGHT_M))
    return is_high & ~is_terrain


def _bend(window: Window, lag: int) -> np.ndarray:
    """How far the surface departs from a straight line over `lag` cells each way, where it does so least.

    A roof is straight along its ridge or eaves, if not in every direction. A crown is so in none.
    """
    padded, (height, width) = np.pad(window.values, lag, "edge"), window.values.shape
    bends = []
    for north, east in ((0, lag), (lag, 0), (lag, lag), (lag, -lag)):
        ahead, behind = (
            padded[lag + sign * north :][:height, lag + sign * east :][:, :width] for sign in (1, -1)
        )
        bend = np.fmin(np.abs(ahead + behind - 2 * window.values), np.float32(BEND_CAP_M))
        bends.append(filters.blur(bend, BEND_BLUR_M / window.pixel_m))
    return np.minimum.reduce(bends)


def _is_walled(roofs: np.ndarray, planar: np.ndarray, eaves: int, window: Window) -> np.ndarray:
    """Whether each patch has a sheer drop along enough of its rim, which a knoll of rock has not."""
    labels, reach = ndimage.label(roofs)[0], round(WALL_REACH_M / window.pixel_m) + 2 * (eaves - 1)
    rim = roofs & ~filters.spread(np.logical_and, roofs, 1)
    own = filters.spread(np.fmax, np.where(planar, window.values, np.float32("nan")), reach)  # not a tree's
    drops = own - filters.spread(np.fmin, window.values, reach) > WALL_M
    return _shares(labels, drops, rim) > WALLED_SHARE


def _shares(labels: np.ndarray, chosen: np.ndarray, among: np.ndarray) -> np.ndarray:
    """For each cell, the share of its patch's cells `among` that are `chosen`."""
    counts = np.bincount(labels[among], minlength=labels.max() + 1)
    return (np.bincount(labels[among & chosen], minlength=len(counts)) / np.maximum(counts, 1))[labels]
