"""Pictures of a raster that are made for judging walls, each stretched to what it shows."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..data.raster import Window
from ..maths.geometry import Bounds, grow
from ..rasters import filters
from ..rasters.ground import ground_of
from ..rasters.image import Image
from ..rasters.surface import Surface

NO_DATA_COLOUR = (46, 40, 58)
# From the ground to the tallest in view. The first step is large, so that a single storey stands out.
HEIGHT_RAMP = np.array([(62, 74, 88), (132, 142, 150), (196, 194, 184), (255, 248, 228)])
KNEE_M = 2.0  # heights above this are compressed
LOWEST_TOP_M = 5.0  # so that the noise of an empty field is not stretched into buildings
TOP_PERCENTILE = 97  # so that one tower does not darken the rest
GROUND_CELL_M = 2.0  # the ground needs no finer ones
GROUND_WIDTH_M = 70.0  # wider than nearly any building
GROUND_PERCENTILE = 35  # of neighbouring cells: above the pits of stereo matching, below the roofs of a lane
GROUND_BLUR_M = 6.0  # else its steps would show as walls
WALL_SLOPE = 2.5  # this steep is shaded half as dark as a wall
WALL_SHADE = 0.55  # all walls darken alike, so that no side of a building seems displaced
SUN_SHADE = 0.3  # from the north-west, which shows ridges and tells roofs from crowns
MOST_ZOOM = 4  # beyond which the screen enlarges the pixels itself
PHOTO_PERCENTILES = (0.5, 50, 99.5)  # black, the middle and white
LIFTED_MIDDLE = 0.47  # a darker median is brought up to this, so that roofs show in shadow
DARKEST_MIDDLE = 0.2  # any more lifting would show noise


@dataclass(frozen=True)
class Backdrop:
    colours: np.ndarray  # (north, east, 3) bytes, with row 0 the southernmost
    corner: np.ndarray  # the south-west one, in the frame
    pixel_m: float


def relief(dsm: Surface, bounds: Bounds, pixel_m: float) -> Backdrop:
    """Height above the local ground, shaded. `pixel_m` is the screen's."""
    wide = dsm.merged(pixel_m).window(grow(bounds, GROUND_WIDTH_M))
    window, _ = wide.cut(grow(bounds, 2 * wide.pixel_m))
    zoom = min(max(math.floor(window.pixel_m / pixel_m), 1), MOST_ZOOM)
    if not window.valid.any():
        return _backdrop(window, np.zeros((*window.values.shape, 3)))
    heights = _filled(window)
    above_m = np.maximum(heights - _ground(wide).sample(window.centres()), 0)
    top_m = max(float(np.percentile(above_m[window.valid], TOP_PERCENTILE)), LOWEST_TOP_M)

    levels = np.log1p(_zoomed(above_m, zoom, 1) / KNEE_M) / math.log1p(top_m / KNEE_M)
    light = _light(_zoomed(heights - heights.min(), zoom, 2), window.pixel_m / zoom)
    return _backdrop(window, coloured(levels, HEIGHT_RAMP) * light[..., None], zoom)


def photo(image: Image, bounds: Bounds, pixel_m: float) -> Backdrop:
    """All bands are stretched alike, which keeps the hues."""
    window, colours = image.at_pixel(pixel_m).read(grow(bounds, 2 * image.pixel_m))
    is_lit = np.nan_to_num(window.values) > 0
    low, middle, high = np.percentile(colours[:, is_lit], PHOTO_PERCENTILES) if is_lit.any() else (0, 1, 2)
    span = max(high - low, 1e-9)
    levels = np.clip((np.moveaxis(colours, 0, 2) - low) / span, 0, 1)
    middle_level = np.clip((middle - low) / span, DARKEST_MIDDLE, LIFTED_MIDDLE)
    lifted = levels ** np.float32(math.log(LIFTED_MIDDLE) / math.log(middle_level))
    return _backdrop(window, np.broadcast_to(255 * lifted, (*window.values.shape, 3)))


def coloured(levels: np.ndarray, ramp: np.ndarray) -> np.ndarray:
    """Levels from 0 to 1 along (stop, 3) colours."""
    shades = np.column_stack([np.interp(range(256), np.linspace(0, 255, len(ramp)), each) for each in ramp.T])
    return shades.astype(np.float32)[(np.clip(levels, 0, 1) * 255).astype(np.uint8)]


def _backdrop(window: Window, colours: np.ndarray, zoom: int = 1) -> Backdrop:
    is_known = window.valid.repeat(zoom, axis=0).repeat(zoom, axis=1)
    shown = np.where(is_known[..., None], np.clip(colours, 0, 255), NO_DATA_COLOUR)
    return Backdrop(shown.astype(np.uint8), window.origin - window.pixel_m / 2, window.pixel_m / zoom)


def _filled(window: Window) -> np.ndarray:
    """Each gap takes the nearest value, so that its rim is no wall."""
    if window.valid.all():
        return window.values
    nearest = ndimage.distance_transform_edt(~window.valid, return_distances=False, return_indices=True)
    return window.values[tuple(nearest)]


def _ground(dsm: Window) -> Window:
    step = max(1, round(GROUND_CELL_M / dsm.pixel_m))
    coarse = Window(dsm.values[::step, ::step], dsm.origin, dsm.pixel_m * step)
    without_pits = ndimage.percentile_filter(_filled(coarse), GROUND_PERCENTILE, 3)
    ground = ground_of(replace(coarse, values=without_pits), GROUND_WIDTH_M)
    return replace(coarse, values=ndimage.gaussian_filter(ground.values, GROUND_BLUR_M / coarse.pixel_m))


def _zoomed(values: np.ndarray, zoom: int, order: int) -> np.ndarray:
    if zoom == 1:
        return values
    rows, columns = values.shape
    start = 0.5 / zoom - 0.5
    shape = (rows * zoom, columns * zoom)
    return ndimage.affine_transform(
        values, np.eye(2) / zoom, start, shape, order=order, mode="nearest", prefilter=False
    )


def _light(heights: np.ndarray, pixel_m: float) -> np.ndarray:
    """1 on level ground."""
    east, north = filters.gradient(heights, pixel_m)
    slope_squared = east * east + north * north
    towards_sun = (east - north) / np.sqrt(2 * (1 + slope_squared))
    steepness = slope_squared / (slope_squared + WALL_SLOPE**2)
    return (1 + SUN_SHADE * towards_sun * (1 - steepness)) * (1 - WALL_SHADE * steepness)
