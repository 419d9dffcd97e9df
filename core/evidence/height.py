"""Walls in a DSM: the surface falls away squarely from a raised, even roof.

The direction of the fall counts and its size hardly does, so a low shed is as good as a tower. A tree
falls away too, but in all directions, and its crown is curved. Nothing here needs level ground.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..data.raster import Window
from ..execution.progress import Progress
from ..fitter.roofs import Fitter
from ..lazy import lazy
from ..maths.geometry import Bounds, bounds_around, grow
from ..rasters import filters
from ..rasters.ground import lowest_per_cell, opened
from ..rasters.image import Image
from ..rasters.surface import Surface
from . import fitted
from .cues import (
    CLEAREST_EDGE,
    COARSE_PIXEL_M,
    WIDE_PIXEL_M,
    Reader,
    Terms,
    Weights,
    further_out,
    greenness,
    weighted_sum,
)
from .sides import Sides
from .tiles import CueTiles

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

SLOPE_BLUR_M = 0.38  # just enough that a pixel staircase slopes along its wall's normal
HALF_SLOPE = 0.25  # a slope of this counts half as much as a wall
HALF_CURVATURE = 0.3  # per metre
CURVATURE_BLUR_M = 1.0  # hides tiles and chimneys, and keeps crowns
EDGE_REACH_M = 1.0  # an edge is the steepest place within this distance
EDGE_HALF_SLOPE = 0.5  # a steepest slope of this makes half an edge
STOREY_M = 2.5  # this far above the ground is fully raised
GAP_REACH_M = 2.0  # no-data this near to data is a wall's shadow; the rest is unknown
GROUND_CELL_M = 2.0  # the ground is smooth, so it is sought in cells this coarse
BUILDING_WIDTH_M = 40.0  # ground is what remains when all narrower things are taken away
CLUTTER_WIDTH_M = 16.0  # likewise outside a wall, where only trees and houses matter
FILTER_MARGIN_M = 8.0  # the filters spoil this much of a window's rim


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
    swell_m: ClassVar[float] = 0.4
    chance_support: ClassVar[float] = 2.1
    most_edge_noise_m: ClassVar[float] = 1.0  # stereo matching fattens and frays roofs

    def support(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Most of the coarse search runs here, so the weights are in the normals and the fields already."""
        root = self.support_weights["fall"] ** 0.25
        total = self._facing(read, FALL_AT_M, root * east, root * north)
        total *= total
        total *= total
        for field, offset_m in self._weighted_shares:
            total += read(field, offset_m)
        return total

    def profile_terms(self, read: Reader, east: np.ndarray, north: np.ndarray) -> Terms:
        raised = read(self.inside, 0)
        yield "edge", self.edge(read, east, north) / CLEAREST_EDGE
        yield "raised_inside", further_out(raised, STEP_TOP_AT_M)
        yield "raised_outside", further_out(raised, STEP_FOOT_AT_M)

    def profile(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return weighted_sum(self.profile_terms(read, east, north), self.profile_weights)

    def edge(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return np.square(np.square(self._facing(read, 0, east, north))) * read(self.steepest, 0)

    def roof_share(self, rings: Sequence[np.ndarray]) -> float:
        near, part = self.window.cut(bounds_around(np.concatenate(rings)))
        raised = self.inside[part][near.within(rings) & near.valid]
        return float(raised.mean()) + USUAL_SHARE if len(raised) else math.nan

    @lazy
    def _weighted_shares(self) -> list[tuple[np.ndarray, float]]:
        """Each with the offset at which it is read. The first also takes off the usual fall."""
        weights = self.support_weights
        inside = weights["raised_inside"] * self.inside
        inside -= weights["fall"] * USUAL_FALL
        return [
            (inside, RAISED_INSIDE_AT_M),
            (weights["raised_outside"] * self.outside, RAISED_OUTSIDE_AT_M),
            (weights["curved_inside"] * self.curved, CURVED_AT_M),
        ]

    def _facing(self, read: Reader, offset_m: float, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        facing = read(self.fall_east, offset_m)
        other = read(self.fall_north, offset_m)
        facing *= east / 2
        other *= north / 2
        facing += other
        facing += np.abs(facing, out=other)  # its positive part, several times faster than by `maximum`
        return facing


@dataclass(frozen=True)
class HeightSource:
    surface: Surface
    image: Image | None  # with an infrared band, it keeps trees out of the cues
    ample_wall_m: float = 150.0
    name: ClassVar[str] = "DSM"
    credence: ClassVar[float] = 1.0
    decoy_share: ClassVar[float] = 0.0
    warnings: ClassVar[Sequence[str]] = ()

    @classmethod
    def of(cls, surface: Surface, image: Image | None = None) -> HeightSource:
        fine = surface.halved() if surface.pixel_m > COARSE_PIXEL_M else surface
        return cls(fine, image and image.at_pixel(surface.pixel_m))

    @property
    def pixel_m(self) -> float:
        return self.surface.pixel_m

    @property
    def fitter(self) -> Fitter:
        return Fitter(self.surface, None)

    def coarse(self) -> HeightSource:
        image = self.image and self.image.at_pixel(WIDE_PIXEL_M)
        return HeightSource(self.surface.merged(WIDE_PIXEL_M), image, ample_wall_m=0)

    def leans_m(self, tiles: CueTiles, sides: Sides, is_placed: np.ndarray, progress: Progress) -> np.ndarray:
        return np.zeros(len(is_placed))

    def cues(self, bounds: Bounds) -> HeightCues:
        merge = max(1, round(GROUND_CELL_M / self.pixel_m))
        wide = self.surface.window(grow(bounds, BUILDING_WIDTH_M + FILTER_MARGIN_M), multiple=merge)
        window, part = wide.cut(grow(bounds, FILTER_MARGIN_M), multiple=merge)
        heights, known = gaps_closed(window)
        east, north, steepest = _fall(heights, known, self.pixel_m)

        lows = lowest_per_cell(wide.values, merge)
        cells = tuple(slice(axis.start // merge, axis.stop // merge) for axis in part)
        cell_m = merge * self.pixel_m
        inside = _raised(heights, opened(lows, BUILDING_WIDTH_M / cell_m)[cells])
        outside = _raised(heights, opened(lows, CLUTTER_WIDTH_M / cell_m)[cells])
        curved = filters.curvature(filters.blur(heights, CURVATURE_BLUR_M / self.pixel_m), self.pixel_m)
        curved /= curved + HALF_CURVATURE
        if self.image and (index := self.image.vegetation(grow(bounds, 2 * FILTER_MARGIN_M))):
            bare = 1 - greenness(index.sample(window.centres()))
            beside_roof = filters.spread(np.maximum, bare * inside, math.ceil(EDGE_REACH_M / self.pixel_m))
            damping = np.sqrt(np.sqrt(np.maximum(bare * (inside < 0.5), beside_roof)))
            east *= damping
            north *= damping
            inside *= bare
            outside *= bare

        unknown = np.flatnonzero(~known)
        for share in (inside, outside, curved):
            share -= USUAL_SHARE
            share.put(unknown, 0)
        weights = fitted.HEIGHT_SUPPORT
        inside.put(unknown, USUAL_FALL * weights["fall"] / weights["raised_inside"])  # no-data has no fall
        heights.put(unknown, np.nan)
        window = replace(window, values=heights)
        return HeightCues(
            window, east, north, steepest, inside, outside, curved, weights, fitted.HEIGHT_PROFILE
        )


def gaps_closed(window: Window) -> tuple[np.ndarray, np.ndarray]:
    """A copy of its heights without gaps, and where they can be trusted.

    A sensor misses the foot of a wall and sees the roof, so a narrow gap takes the lowest height near it.
    """
    valid = window.valid
    heights = window.values.copy()
    gaps = np.flatnonzero(~valid)
    if not len(gaps):
        return heights, valid
    reach = math.ceil(GAP_REACH_M / window.pixel_m)
    known = filters.spread(np.logical_and, filters.spread(np.logical_or, valid, reach), reach) | valid
    heights.put(gaps, np.nan_to_num(filters.spread(np.fmin, heights, 2 * reach).take(gaps)))
    return heights, known


def _fall(heights: np.ndarray, known: np.ndarray, pixel_m: float) -> tuple[np.ndarray, ...]:
    """The first three fields of `HeightCues`."""
    east, north = filters.gradient(filters.blur(heights, SLOPE_BLUR_M / pixel_m), -pixel_m)
    unknown = np.flatnonzero(~filters.spread(np.logical_and, known, 1))  # as unknown as any neighbour
    east.put(unknown, 0)
    north.put(unknown, 0)
    slope = np.square(east)
    slope += np.square(north)
    np.sqrt(slope, out=slope)
    slope += np.float32(1e-6)

    softened = slope + HALF_SLOPE
    scale = slope / softened  # the strength
    np.sqrt(np.sqrt(scale, out=scale), out=scale)
    scale /= slope
    east *= scale
    north *= scale

    nearby = filters.spread(np.maximum, slope, math.ceil(EDGE_REACH_M / pixel_m))
    nearby += EDGE_HALF_SLOPE
    softened /= nearby
    softened *= CLEAREST_EDGE
    return east, north, softened


def _raised(heights: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """From 0 on the ground to 1 a storey above it. The ground's cells are whole numbers of pixels."""
    merge = len(heights) // len(ground)
    shares = heights.reshape(len(ground), merge, -1) - ground.repeat(merge, axis=1)[:, None]
    shares /= STOREY_M
    row = np.zeros(heights.shape[1], np.float32)  # with arrays as its limits, this is much faster than `clip`
    np.minimum(np.maximum(shares, row, out=shares), row + 1, out=shares)
    return shares.reshape(heights.shape)
