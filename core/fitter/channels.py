"""What the network sees of a crop. No channel has a direction, so a flipped crop only needs flipping."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.raster import Window
from .crops import CELLS, Crops

USUAL_CELL_M = 0.5
# The network reads each of these through a tanh, which therefore levels off at about this much.
ROOF_RANGE_M = 3.0  # of heights, around the footprint's own
STOREYS_M = 6.0  # of heights above the ground
STEP_M = 1.5  # of height, from a cell to the next
ROUGHNESS_M = 0.5  # of a cell from the mean of its neighbours
TINT = 0.15  # of the logarithm of one colour over another
GROUND_SHARE = 0.08  # of a crop's cells, that are taken to be ground at least
DARKEST = 0.05  # of the usual brightness. Noise rules below it
LEAST_CONTRAST = 0.05  # of the logarithm of brightness, so that a blank crop stays blank


class Channels(NamedTuple):
    values: list[np.ndarray]  # each (crop, row, column)
    seen: np.ndarray  # (crop, row, column): how far the raster has data, from 0 to 1


def network_inputs(crops: Crops, own: np.ndarray, others: np.ndarray, raster: Channels) -> np.ndarray:
    """(crop, row, column, channel), given what the footprint covers and what its neighbours do."""
    sizes = np.log(crops.cells_m / USUAL_CELL_M).astype(np.float32).T[:, :, None, None]
    layers = [own, np.minimum(others, 1 - own), *sizes, 1 - raster.seen, *raster.values]
    return np.stack(np.broadcast_arrays(*layers), axis=-1)


def height_channels(dsm: Window, crops: Crops, own: np.ndarray) -> Channels:
    """A gap is shown as ground, beside the channel that says it is a gap."""
    totals, seen = crops.sampled(dsm, [np.nan_to_num(dsm.values), dsm.valid.astype(np.float32)])
    is_seen = seen > 0.01
    heights = totals / np.maximum(seen, 0.01)
    ground = _quantiles(heights, is_seen, GROUND_SHARE)
    heights = np.where(is_seen, heights, ground)
    roof = _quantiles(heights, is_seen & (own > 0.5), 0.5)
    rim = np.pad(heights, ((0, 0), (1, 1), (1, 1)), mode="edge")
    around = (rim[:, 2:, 1:-1] + rim[:, :-2, 1:-1] + rim[:, 1:-1, 2:] + rim[:, 1:-1, :-2]) / 4
    values = [
        (heights - roof) / ROOF_RANGE_M,
        (heights - ground) / STOREYS_M,
        (heights - around) / ROUGHNESS_M,
        *(steps / STEP_M for steps in _steps(heights)),
    ]
    return Channels([np.tanh(each) for each in values], seen)


def photo_channels(grid: Window, colours: np.ndarray, crops: Crops, own: np.ndarray) -> Channels:
    """From one or three (row, column) bands, each as a share of its usual value."""
    *bands, seen = crops.sampled(grid, [*colours, grid.valid.astype(np.float32)])
    logs = np.log(np.array(bands * (3 // len(bands))) + np.float32(DARKEST))
    brightness = logs.mean(axis=0)
    brightness -= brightness.mean(axis=(1, 2), keepdims=True)
    brightness /= brightness.std(axis=(1, 2), keepdims=True) + LEAST_CONTRAST
    red, green, blue = logs
    tints = [(red - blue) / (2 * TINT), (green - (red + blue) / 2) / TINT]
    is_own = own > 0.5
    values = [
        brightness / 2,
        *(each - _quantiles(each, is_own, 0.5) for each in (brightness, *tints)),
        tints[1],
        *(2 * steps for steps in _steps(brightness)),
    ]
    return Channels([np.tanh(each) for each in values], seen)


def _steps(values: np.ndarray) -> list[np.ndarray]:
    """How much (crop, row, column) values change from row to row, and from column to column."""
    return [np.abs(each) for each in np.gradient(values, axis=(1, 2))]


def _quantiles(values: np.ndarray, is_chosen: np.ndarray, share: float) -> np.ndarray:
    """(crop, 1, 1): that quantile of each crop's chosen cells. Without any, the crop's first value."""
    ordered = np.sort(np.where(is_chosen, values, np.inf)[:, ::2, ::2].reshape(-1, CELLS**2 // 4), axis=1)
    ranks = (np.isfinite(ordered).sum(axis=1, keepdims=True) * share).astype(np.intp)
    found = np.take_along_axis(ordered, ranks, axis=1)[:, :, None]
    return np.where(np.isfinite(found), found, values[:, :1, :1])
