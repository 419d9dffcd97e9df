"""Making sure that a raster is a surface model, and reading it in metres."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from pyproj import CRS
from scipy import ndimage

from ..errors import CoarseRaster, NotASurfaceModel, UnclearHeightUnit
from .footprint import Footprint
from .raster import RasterInfo, Window
from .surface import Surface, sample_windows

METRES_PER_UNIT = {"metre": 1.0, "foot": 0.3048, "decimetre": 0.1, "centimetre": 0.01}
_SPELLINGS = {
    r"m|met(er|re)s?": "metre",
    r".*(foot|feet|ft).*": "foot",
    r"dm|decimet(er|re)s?": "decimetre",
    r"cm|centimet(er|re)s?": "centimetre",
}

# Outside this range lie undeclared no-data marks (-9999, -3.4e38, 32767), and no ground.
PLAUSIBLE_M = (-500.0, 8900.0)
MAX_PIXEL_M = 3.0
SAMPLE_REACH_M = 60.0
MIN_BUILDING_HEIGHT_M = 1.5
MIN_WALL_SLOPE = 0.7
MIN_WALL_AREA_M2 = 4.0
MAX_RELIEF_M = 450.0  # within a typical sample; more means a smaller unit
MAX_BYTE = 255
SHADING_SPREAD = 80.0
SHADING_TAIL = 20.0


def as_heights(surface: Surface, footprints: Sequence[Footprint], unit: str) -> tuple[Surface, list[str]]:
    """The surface in metres, and warnings. `footprints` are those on the raster.

    A user who names the unit vouches that the values are heights.
    """
    info = surface.source.info
    if surface.native_pixel_m > MAX_PIXEL_M:
        raise CoarseRaster(info.name, surface.native_pixel_m, MAX_PIXEL_M)
    scale, warnings = _declared_unit(info) if unit == "auto" else (METRES_PER_UNIT[unit], [])
    return in_metres(surface, footprints, scale, is_checked=unit == "auto"), warnings


def in_metres(surface: Surface, footprints: Sequence[Footprint], scale: float, is_checked: bool) -> Surface:
    """Heights above the ground often have 0 for no-data, which is then the ground."""
    info = surface.source.info
    heights = surface.reading(scale, PLAUSIBLE_M)
    samples = sample_windows(heights, footprints, SAMPLE_REACH_M)
    if info.no_data == 0 and _is_above_ground(samples):
        return surface.reading(scale, PLAUSIBLE_M, fill=0.0)
    if is_checked and (samples := [each for each in samples if each.valid.mean() > 0.1]):
        _check_content(info.name, samples)
    return heights


def _declared_unit(info: RasterInfo) -> tuple[float, list[str]]:
    for pattern, unit in _SPELLINGS.items():
        if re.fullmatch(pattern, info.unit.strip().lower()):
            return METRES_PER_UNIT[unit], []
    axes = CRS(info.crs_wkt).axis_info
    if len(axes) > 2:
        return axes[2].unit_conversion_factor, []
    if "foot" in axes[0].unit_name.lower():
        warning = f"Heights in “{info.name}” are read as feet, like its CRS. If wrong, set the height unit."
        return axes[0].unit_conversion_factor, [warning]
    return 1.0, []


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
        raise UnclearHeightUnit(name, relief)
    if not any(_wall_area_m2(each) >= MIN_WALL_AREA_M2 for each in samples):
        raise NotASurfaceModel(name, "has nothing standing near the footprints, like a terrain model (DTM)")


def _wall_area_m2(sample: Window) -> float:
    """Of the places that are steep, and stand above the ground beside them."""
    values = np.where(sample.valid, sample.values, np.nanmax(sample.values))
    ground = ndimage.grey_opening(values, 2 * round(SAMPLE_REACH_M / sample.pixel_m) + 1)
    is_steep = np.nan_to_num(np.hypot(*np.gradient(sample.values, sample.pixel_m))) > MIN_WALL_SLOPE
    return float((is_steep & (values - ground > MIN_BUILDING_HEIGHT_M)).sum()) * sample.pixel_m**2
