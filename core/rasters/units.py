"""The unit of a raster's heights."""

from __future__ import annotations

import re
from functools import lru_cache

from pyproj import CRS

from ..choices import METRES_PER_UNIT
from ..data.raster import RasterInfo

_SPELLINGS = {
    r"m|met(er|re)s?": "metre",
    r".*(foot|feet|ft).*": "foot",
    r"dm|decimet(er|re)s?": "decimetre",
    r"cm|centimet(er|re)s?": "centimetre",
}


def declared_unit(info: RasterInfo) -> tuple[float | None, bool]:
    """Metres per unit if the band or the CRS says, and whether that is a guess from a horizontal unit."""
    for pattern, unit in _SPELLINGS.items():
        if re.fullmatch(pattern, info.unit.strip().lower()):
            return METRES_PER_UNIT[unit], False
    return _unit_of_crs(info.crs_wkt)


@lru_cache(16)
def _unit_of_crs(crs_wkt: str) -> tuple[float | None, bool]:
    axes = CRS(crs_wkt).axis_info
    if len(axes) > 2:
        return axes[2].unit_conversion_factor, False
    return (axes[0].unit_conversion_factor, True) if "foot" in axes[0].unit_name.lower() else (None, False)
