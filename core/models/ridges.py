"""Finding ridge lines (Arefi and Reinartz 2013, 2.1)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..maths.ransac import best_line
from ..rasters import filters
from .site import Site

LEVEL_NORMAL = 0.96  # the upward part of the normal, which is level only on the ridge itself
SMOOTHING_M = 0.6  # against noise, which would make every pixel a maximum
DOME_M = 0.8  # the marker of the geodesic reconstruction lies this far below the DSM
CREST_M = 0.15  # a ridge pixel rises this far above the reconstruction
SAME_HEIGHT_M = 0.4  # the pixels of one ridge lie within this
MIN_LENGTH_M = 1.5  # a shorter one is a chimney or a dormer
MAX_RIDGES = 8  # of one building
SQUARE_WITHIN_DEG = 12.0  # a ridge this near to the walls' direction has it
JOIN_WITHIN_M = 5.0  # about half a roof's width, where a wing's ridge fades


class Ridge(NamedTuple):
    start: complex
    end: complex

    @property
    def direction(self) -> complex:
        return (self.end - self.start) / abs(self.end - self.start)


def find_ridges(site: Site, rng: np.random.Generator) -> list[Ridge]:
    chosen = _ridge_pixels(site)
    points = np.ascontiguousarray(site.points[chosen]).view(complex)[:, 0]
    heights = site.heights[chosen]
    ridges: list[Ridge] = []
    while len(points) >= 3 and len(ridges) < MAX_RIDGES:
        levels = np.abs(heights[:, None] - heights[:: len(heights) // 50 + 1]) < SAME_HEIGHT_M
        level = np.flatnonzero(levels[:, levels.sum(axis=0).argmax()])
        line = best_line(points[level], 1.2 * site.pixel_m, 3 * site.pixel_m, rng)
        if line is None or abs(line.end - line.start) < MIN_LENGTH_M:
            points = np.delete(points, level)
            heights = np.delete(heights, level)
            continue
        ridges.append(_squared(Ridge(line.start, line.end)))
        along = (points - line.start) / ridges[-1].direction
        is_beyond_ends = (along.real < -1) | (along.real > abs(line.end - line.start) + 1)
        is_left = is_beyond_ends | (np.abs(along.imag) > 1.0 + site.pixel_m)
        is_left[level[line.members]] = False
        points = points[is_left]
        heights = heights[is_left]
    return [_joined(ridge, ridges) for ridge in ridges]


def _ridge_pixels(site: Site) -> np.ndarray:
    """Level, a regional maximum and, where the photo shows any such, an edge."""
    usable = np.zeros(site.inside.shape, bool)
    usable[site.inside] = site.weights > 0
    nearest = tuple(ndimage.distance_transform_edt(~usable, return_distances=False, return_indices=True))
    smooth = ndimage.gaussian_filter(site.window.values[nearest], SMOOTHING_M / site.pixel_m, mode="nearest")
    # A steep ridge that falls between two pixels is level at neither, so allow for half a pixel of bend.
    slope = np.hypot(*np.gradient(smooth, site.pixel_m)) - np.abs(ndimage.laplace(smooth)) / site.pixel_m / 2
    is_level = 1 / np.sqrt(1 + np.square(slope.clip(0))) > LEVEL_NORMAL
    mask = np.where(usable, smooth, smooth.min() - DOME_M)
    # Along rows and columns apart: in the plane, a wing's ridge is no maximum where it meets a higher roof.
    flooded = np.minimum(*(_reconstruction(mask - DOME_M, mask, axis) for axis in (0, 1)))
    chosen = (is_level & (mask - flooded > CREST_M))[site.inside]
    if site.colours.size:
        grey = np.zeros(usable.shape, np.float32)
        grey[site.inside] = site.colours.mean(axis=1)
        on_edge = chosen & ndimage.binary_dilation(filters.canny(grey[nearest]))[site.inside]
        return on_edge if on_edge.sum() >= chosen.sum() / 3 else chosen
    return chosen


def _reconstruction(marker: np.ndarray, mask: np.ndarray, axis: int) -> np.ndarray:
    """Geodesic dilation, repeated until nothing changes."""
    while not np.array_equal(grown := np.minimum(ndimage.maximum_filter1d(marker, 3, axis), mask), marker):
        marker = grown
    return marker


def _squared(ridge: Ridge) -> Ridge:
    """Along or across the walls, if it nearly is."""
    slant = np.angle(ridge.direction**4) / 4
    if abs(np.degrees(slant)) > SQUARE_WITHIN_DEG:
        return ridge
    middle = (ridge.start + ridge.end) / 2
    half = (ridge.end - ridge.start) / 2 * np.exp(-1j * slant)
    return Ridge(middle - half, middle + half)


def _joined(ridge: Ridge, others: list[Ridge]) -> Ridge:
    """Node refinement: an end that is near another ridge moves to where their lines cross."""
    ends = list(ridge)
    for other in others:
        slant = ridge.direction / other.direction
        if abs(slant.imag) > 0.5:
            across_m = ((ridge.start - other.start) / other.direction).imag
            crossing = ridge.start - across_m / slant.imag * ridge.direction
            beyond = abs(crossing - (other.start + other.end) / 2) - abs(other.end - other.start) / 2
            at = int(abs(crossing - ridge.end) < abs(crossing - ridge.start))
            reach_m = min(JOIN_WITHIN_M, abs(crossing - ridge[1 - at]) - 1)
            if beyond < JOIN_WITHIN_M and abs(crossing - ridge[at]) < reach_m:
                ends[at] = crossing
    return Ridge(*ends) if abs(ends[1] - ends[0]) >= MIN_LENGTH_M else ridge
