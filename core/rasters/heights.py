"""Making sure that a raster is a surface model, and reading it in metres."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..choices import METRES_PER_UNIT
from ..data.footprint import Footprint
from ..data.raster import Window
from ..errors import CoarseRaster, NotASurfaceModel, UnclearHeightUnit
from ..wording import figure
from .fill_values import fill_values
from .ground import above_ground
from .surface import Surface, sample_windows
from .units import declared_unit

# Outside this range lie undeclared no-data marks (-9999, -3.4e38, 32767), and no ground.
PLAUSIBLE_M = (-500.0, 8900.0)
MOST_IN_ANY_UNIT = 1e7  # millimetres
MAX_PIXEL_M = 3.0  # with coarser ones a house is a few pixels
SAMPLE_REACH_M = 60.0  # around a footprint: a street or two
MIN_BUILDING_HEIGHT_M = 1.5  # a surface model has something this high
MIN_WALL_SLOPE = 0.7  # and this steep, however blurred
MIN_WALL_AREA_M2 = 4.0  # over at least this much of one sample
MAX_RELIEF_M = 450.0  # within a typical sample; more means a smaller unit
MAX_BYTE = 255
SHADING_SPREAD = 80.0  # of a hillshade's bytes, at least
SHADING_TAIL = 20.0  # from its darkest hundredth to its lower quartile


def as_heights(surface: Surface, footprints: Sequence[Footprint], unit: str) -> tuple[Surface, list[str]]:
    """The surface in metres, and warnings. `footprints` are those on the raster.

    A user who names the unit vouches that the values are heights.
    """
    info = surface.source.info
    if surface.native_pixel_m > MAX_PIXEL_M:
        raise CoarseRaster(info.name, surface.native_pixel_m, MAX_PIXEL_M)
    if unit != "auto":
        return in_metres(surface, footprints, METRES_PER_UNIT[unit])
    if info.is_picture:
        raise NotASurfaceModel(info.name, "is a picture of three bands, as a photo or Terrain-RGB is")
    scale, is_guess = declared_unit(info)
    heights, warnings = in_metres(surface, footprints, scale or 1.0)
    samples = sample_windows(heights, footprints, SAMPLE_REACH_M)
    _check_level(surface.reading(scale or 1.0, (PLAUSIBLE_M[1], MOST_IN_ANY_UNIT)), footprints, samples)
    if not heights.fills_gaps and (samples := [each for each in samples if each.valid.mean() > 0.1]):
        _check_content(info.name, samples)
    if is_guess:
        warnings.append(
            f"Heights in “{info.name}” are read as feet, like its CRS. If wrong, set the height unit."
        )
    return heights, warnings


def in_metres(surface: Surface, footprints: Sequence[Footprint], scale: float) -> tuple[Surface, list[str]]:
    """With its gaps told from its ground, and a warning if it does not declare them."""
    info = surface.source.info
    samples = sample_windows(surface.reading(scale, PLAUSIBLE_M), footprints, SAMPLE_REACH_M)
    if info.no_data == 0 and _is_above_ground(samples):
        return surface.reading(scale, PLAUSIBLE_M, fill=0.0), []
    seen, usual = fill_values(samples, scale)
    warnings = [
        f"“{info.name}” is filled with {figure(mark)} far from its other heights, which is read as no-data."
        for mark in seen
    ]
    return surface.reading(scale, PLAUSIBLE_M, marks=[*seen, *usual]), warnings


def _check_level(too_high: Surface, footprints: Sequence[Footprint], samples: Sequence[Window]) -> None:
    """Values above any ground are marks if they are all alike, and otherwise in a smaller unit."""
    known = sum(each.valid.sum() for each in samples)
    if known > sum(each.values.size for each in samples) / 2:
        return
    values = np.concatenate(
        [each.values[each.valid] for each in sample_windows(too_high, footprints, SAMPLE_REACH_M)]
    )
    if len(values) > known and np.ptp(np.percentile(values, [10, 90])) > 1:
        raise UnclearHeightUnit(too_high.source.info.name, f"lie around {figure(np.median(values))}")


def _is_above_ground(samples: Sequence[Window]) -> bool:
    """Heights above ground are often saved with the ground itself, 0, as no-data."""
    values = np.concatenate([each.values[each.valid] for each in samples])
    return 0 < len(values) < 0.8 * sum(each.values.size for each in samples) and -1 < values.min() < 10


def _check_content(name: str, samples: Sequence[Window]) -> None:
    ranges = np.array([np.percentile(each.values[each.valid][::7], [0, 1, 25, 99, 100]) for each in samples])
    least, low, quartile, high, most = ranges.T
    # In a DSM the ground is a floor under everything. Shading has a long dark tail instead.
    is_shaded = (
        (least >= 0) & (most <= MAX_BYTE) & (high - low > SHADING_SPREAD) & (quartile - low > SHADING_TAIL)
    )
    if is_shaded.mean() > 0.5:
        raise NotASurfaceModel(name, "holds brightness, as a hillshade or a photo does, and not heights")
    if (relief := float(np.median(high - low))) > MAX_RELIEF_M:
        raise UnclearHeightUnit(name, f"vary by {figure(relief)} within a street or two")
    if not any(_wall_area_m2(each) >= MIN_WALL_AREA_M2 for each in samples):
        raise NotASurfaceModel(name, "has nothing standing near the footprints, like a terrain model (DTM)")


def _wall_area_m2(sample: Window) -> float:
    """Of the places that are steep, and stand above the ground beside them."""
    above_m = above_ground(sample, 2 * SAMPLE_REACH_M).values
    is_steep = np.nan_to_num(np.hypot(*np.gradient(sample.values, sample.pixel_m))) > MIN_WALL_SLOPE
    return float((is_steep & (above_m > MIN_BUILDING_HEIGHT_M)).sum()) * sample.pixel_m**2
