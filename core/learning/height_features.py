"""What a DSM says of each pixel. Nothing here depends on which way is north, or on the ground's level."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..data.raster import Window
from ..evidence.height import gaps_closed
from ..rasters import filters
from ..rasters.ground import lowest_per_cell, opened
from .lines import evenness, straight_edges
from .scales import Field, directions, enlarged, halved, laplacian, pyramid, squashed
from .terrain import surfaces

GROUND_WIDTHS_M = (10.0, 20.0, 44.0, 120.0)  # of the top-hat filters, from a house to a hall
GROUND_CELL_PX = 4  # the ground is smooth, so it is sought in cells this coarse
STOREY_M = 3.0  # a height of this counts half
TERRAIN = 1  # the position of the feature that says, from 0 to 1, whether a pixel is joined to the terrain
BEND_CAP_M = 1.5  # so that one wall does not outweigh a whole roof


def height_features(wide: Window, part: tuple[slice, slice]) -> Iterator[Field]:
    """For `part` of a window that reaches the widest ground filter's width beyond it."""
    pixel_m = wide.pixel_m
    window = Window(np.ascontiguousarray(wide.values[part]), wide.origin, pixel_m)
    heights, _ = gaps_closed(window)
    lows = lowest_per_cell(wide.values, GROUND_CELL_PX)
    openings = [
        np.nan_to_num(opened(lows, width_m / pixel_m / GROUND_CELL_PX), neginf=0.0)
        for width_m in GROUND_WIDTHS_M
    ]
    grounds = [enlarged(_cut(each, part, GROUND_CELL_PX), len(heights)) for each in openings]
    heights = np.where(filters.spread(np.logical_or, window.valid, 4), heights, grounds[1])

    coarse = halved(wide.values)
    for field in surfaces(coarse, enlarged(openings[-1], len(coarse)), 2 * pixel_m):
        near = _cut(field, part, 2)
        yield filters.spread(np.maximum, near, 1)
        yield from pyramid(near, 1)[::2]

    yield from pyramid((~window.valid).astype(np.float32))[:3:2]
    above = [np.maximum(heights - ground, 0) for ground in grounds]
    yield from (squashed(each, STOREY_M) for each in above)
    yield squashed(above[2], 5 * STOREY_M)
    is_raised = np.clip(above[2] - np.float32(1.5), 0, 1)
    yield from pyramid(is_raised)

    for reach_m in (0.5, 1.0, 2.0, 4.0):
        reach = max(1, round(reach_m / pixel_m))
        yield squashed(heights - filters.spread(np.minimum, heights, reach), STOREY_M)
        yield squashed(filters.spread(np.maximum, heights, reach) - heights, STOREY_M)

    levels = pyramid(heights)
    for number, blurred in enumerate(levels):
        east, north = filters.gradient(blurred, pixel_m * 2**number)
        yield squashed(np.sqrt(east * east + north * north), 0.7)
        yield squashed(laplacian(blurred), 0.5 * 2**number)
        if not number:
            yield from directions(east, north, 0.3)
            yield from directions(east, north, 3.0)
    coarser = heights
    for _ in range(2):
        coarser = halved(coarser)
        yield from evenness(coarser, 2.0)
        east, north = filters.gradient(coarser, 1.0)
        size = np.sqrt(east * east + north * north) + np.float32(0.3)
        yield from straight_edges(east / size, north / size)

    for number, surface in enumerate((heights, halved(heights), halved(halved(heights)))):
        least, most = _bends(surface)
        yield squashed(least, 0.2)
        yield squashed(most, 0.5)
        is_plane = 1 - squashed(least, 0.15 * (1 + number))
        is_raised = is_raised if not number else halved(is_raised)
        yield from pyramid(is_plane * is_raised, number)[1:]


def _cut(field: Field, part: tuple[slice, slice], cell_px: int) -> Field:
    cells = tuple(slice(axis.start // cell_px, axis.stop // cell_px) for axis in part)
    return np.ascontiguousarray(field[cells])


def _bends(heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far the surface departs from a straight line, in the directions where it does so least and most.

    A roof is straight along its ridge or its eaves. A crown is so in no direction.
    """
    flat = heights.ravel()
    width = heights.shape[1]
    bends = []
    for lag in (1, width, width + 1, width - 1):
        bend = np.zeros_like(heights)
        bend.ravel()[lag:-lag] = np.abs(flat[: -2 * lag] + flat[2 * lag :] - 2 * flat[lag:-lag])
        bends.append(filters.blur(np.minimum(bend, np.float32(BEND_CAP_M)), 1.05))
    return np.minimum.reduce(bends), np.maximum.reduce(bends)
