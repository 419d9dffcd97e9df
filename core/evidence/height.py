"""Walls in a DSM: the surface falls away squarely from a raised, even roof.

The direction of the fall counts and its size hardly does, so a low shed is as good as a tower. A tree
falls away too, but in all directions, and its crown is curved. Nothing here needs level ground.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import ndimage

from ..data.raster import Window
from ..maths.geometry import Bounds, grow
from ..rasters import filters
from ..rasters.image import Image
from ..rasters.surface import Surface
from . import fitted
from .cues import CLEAREST_EDGE, COARSE_PIXEL_M, Reader, Terms, Weights, further_out, greenness, weighted_sum

# Where each cue is read, in metres outside the wall. Roofs overhang their walls.
FALL_AT_M = 0.5
RAISED_INSIDE_AT_M = -1.0
RAISED_OUTSIDE_AT_M = 2.0
CURVED_AT_M = -2.0
# Likewise from the roof's edge, for the profile.
STEP_TOP_AT_M = -0.5
STEP_FOOT_AT_M = 1.0
# What the cues read at a random place in a town. No-data reads the same, so it neither draws nor repels.
USUAL_FALL = 0.07
USUAL_SHARE = 0.4

SLOPE_BLUR_M = 0.38
HALF_SLOPE = 0.25  # a slope of this counts half as much as a wall
HALF_CURVATURE = 0.3  # per metre
CURVATURE_BLUR_M = 1.0
EDGE_REACH_M = 1.0  # an edge is the steepest place within this distance
EDGE_HALF_SLOPE = 0.5
STOREY_M = 2.5  # this far above the ground is fully raised
GAP_REACH_M = 2.0  # no-data this near to data is a wall's shadow; the rest is unknown
GROUND_CELL_M = 2.0
BUILDING_WIDTH_M = 40.0  # ground is what remains when all narrower things are taken away
CLUTTER_WIDTH_M = 16.0
FILTER_MARGIN_M = 8.0


@dataclass(frozen=True)
class HeightCues:
    window: Window
    fall_east: np.ndarray  # downhill; the fourth power of its length is the strength
    fall_north: np.ndarray
    steepest: np.ndarray  # the factor that makes that length peak at the very edge
    inside: np.ndarray  # this and the next two are shares, less the usual one
    outside: np.ndarray
    curved: np.ndarray
    support_weights: Weights
    profile_weights: Weights
    swell_m: ClassVar[tuple[float, float]] = (0.4, 0.6)
    chance_support: ClassVar[float] = 2.1
    most_edge_noise_m: ClassVar[float] = 1.0  # stereo matching fattens and frays roofs

    def support_terms(self, read: Reader, east: np.ndarray, north: np.ndarray) -> Terms:
        fall = self._facing(read, FALL_AT_M, east, north)
        fall *= fall
        fall *= fall
        fall -= USUAL_FALL
        yield "fall", fall
        yield "raised_inside", read(self.inside, RAISED_INSIDE_AT_M)
        yield "raised_outside", read(self.outside, RAISED_OUTSIDE_AT_M)
        yield "curved_inside", read(self.curved, CURVED_AT_M)

    def support(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return weighted_sum(self.support_terms(read, east, north), self.support_weights)

    def profile_terms(self, read: Reader, east: np.ndarray, north: np.ndarray) -> Terms:
        raised = read(self.inside, 0)
        yield "edge", self.edge(read, east, north) / CLEAREST_EDGE
        yield "raised_inside", further_out(raised, STEP_TOP_AT_M)
        yield "raised_outside", further_out(raised, STEP_FOOT_AT_M)

    def profile(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return weighted_sum(self.profile_terms(read, east, north), self.profile_weights)

    def edge(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return np.square(np.square(self._facing(read, 0, east, north))) * read(self.steepest, 0)

    def raised(self, read: Reader) -> np.ndarray:
        return read(self.inside, RAISED_INSIDE_AT_M) + USUAL_SHARE

    def _facing(self, read: Reader, offset_m: float, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        facing = read(self.fall_east, offset_m)
        other = read(self.fall_north, offset_m)
        facing *= east
        other *= north
        facing += other
        return np.maximum(facing, 0, out=facing)


class HeightSource:
    def __init__(self, surface: Surface, image: Image | None = None) -> None:
        """An image with an infrared band keeps trees out of the cues."""
        self._image = image and image.at_pixel(surface.pixel_m)
        self._surface = surface.halved() if surface.pixel_m > COARSE_PIXEL_M else surface
        self.pixel_m = self._surface.pixel_m

    def cues(self, bounds: Bounds) -> HeightCues:
        merge = max(1, round(GROUND_CELL_M / self.pixel_m))
        wide = self._surface.window(grow(bounds, BUILDING_WIDTH_M + FILTER_MARGIN_M), multiple=merge)
        window, part = wide.cut(grow(bounds, FILTER_MARGIN_M), multiple=merge)
        heights, known = gaps_closed(window)
        east, north, steepest = _fall(heights, known, self.pixel_m)

        def unusual(share: np.ndarray, unknown: float = 0.0) -> np.ndarray:
            return np.where(known, share - np.float32(USUAL_SHARE), np.float32(unknown))

        lows = lowest_per_cell(wide.values, merge)
        inside, outside = (
            np.clip((heights - _ground(lows, width_m / (merge * self.pixel_m), part, merge)) / STOREY_M, 0, 1)
            for width_m in (BUILDING_WIDTH_M, CLUTTER_WIDTH_M)
        )
        curvature = filters.curvature(filters.blur(heights, CURVATURE_BLUR_M / self.pixel_m), self.pixel_m)
        if self._image and (index := self._image.vegetation(grow(bounds, 2 * FILTER_MARGIN_M))):
            bare = 1 - greenness(index.sample(window.centres()))
            beside_roof = filters.spread(np.maximum, bare * inside, math.ceil(EDGE_REACH_M / self.pixel_m))
            damping = np.sqrt(np.sqrt(np.maximum(bare * (inside < 0.5), beside_roof)))
            east = east * damping
            north = north * damping
            inside = inside * bare
            outside = outside * bare
        weights = fitted.HEIGHT_SUPPORT
        return HeightCues(
            replace(window, values=np.where(known, heights, np.float32("nan"))),
            east,
            north,
            steepest,
            unusual(inside, USUAL_FALL * weights["fall"] / weights["raised_inside"]),  # no-data has no fall
            unusual(outside),
            unusual(curvature / (curvature + HALF_CURVATURE)),
            weights,
            fitted.HEIGHT_PROFILE,
        )


def gaps_closed(window: Window) -> tuple[np.ndarray, np.ndarray]:
    """Heights without gaps, and where they can be trusted.

    A sensor misses the foot of a wall and sees the roof, so a narrow gap takes the lowest height near it.
    """
    valid = window.valid
    if valid.all():
        return window.values, valid
    reach = math.ceil(GAP_REACH_M / window.pixel_m)
    known = filters.spread(np.logical_and, filters.spread(np.logical_or, valid, reach), reach) | valid
    lowest = filters.spread(np.fmin, window.values, 2 * reach)
    return np.where(valid, window.values, np.where(np.isnan(lowest), np.float32(0), lowest)), known


def _fall(heights: np.ndarray, known: np.ndarray, pixel_m: float) -> tuple[np.ndarray, ...]:
    east, north = filters.gradient(filters.blur(heights, SLOPE_BLUR_M / pixel_m), -pixel_m)
    known = filters.spread(np.logical_and, known, 1)  # a slope is as unknown as its neighbours
    slope = np.sqrt(east * east + north * north) * known + np.float32(1e-6)
    strength = slope / (slope + HALF_SLOPE)
    scale = np.sqrt(np.sqrt(strength)) / slope * known
    nearby = filters.spread(np.maximum, slope, math.ceil(EDGE_REACH_M / pixel_m))
    steepest = slope / (nearby + EDGE_HALF_SLOPE) / strength * CLEAREST_EDGE
    return east * scale, north * scale, steepest


def lowest_per_cell(values: np.ndarray, merge: int) -> np.ndarray:
    rows = np.fmin.reduce([values[start::merge] for start in range(merge)])
    return np.nan_to_num(np.fmin.reduce([rows[:, start::merge] for start in range(merge)]), nan=np.inf)


def _ground(lows: np.ndarray, width_cells: float, part: tuple[slice, slice], merge: int) -> np.ndarray:
    """A morphological opening, which follows any even slope, for the pixels in `part`."""
    size = 2 * round(width_cells / 2) + 1
    eroded = ndimage.minimum_filter(lows, size)
    opened = ndimage.maximum_filter(np.where(np.isfinite(eroded), eroded, np.float32("-inf")), size)
    cells = opened[tuple(slice(axis.start // merge, axis.stop // merge) for axis in part)]
    return cells.repeat(merge, axis=0).repeat(merge, axis=1)
