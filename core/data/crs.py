"""Naming and comparing coordinate reference systems."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cache, lru_cache

from pyproj import CRS, Transformer
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from ..errors import BadSetting


def checked_crs(text: str) -> str:
    try:
        return CRS.from_user_input(text).to_wkt()
    except ProjError as error:
        raise BadSetting("The CRS", f"“{text}”", "a code such as EPSG:4326, or WKT") from error


def horizontal_crs(crs_wkt: str) -> CRS:
    crs = CRS.from_user_input(crs_wkt)
    return crs.sub_crs_list[0] if crs.is_compound else crs


@lru_cache(64)
def same_crs(one_wkt: str, other_wkt: str) -> bool:
    """Across, whatever they say of heights and of the order of axes."""
    if one_wkt == other_wkt or not (one_wkt and other_wkt):
        return one_wkt == other_wkt
    return horizontal_crs(one_wkt).equals(horizontal_crs(other_wkt), ignore_axis_order=True)


def epsg_code(crs: CRS) -> int | None:
    """Also where a file has put the axes in another order, or has another PROJ's name for the datum."""
    if code := crs.to_epsg(min_confidence=90):
        return code
    named = re.search(r'"EPSG",\s*"?(\d+)"?\]\]$', crs.to_wkt())
    code = int(named[1]) if named else crs.to_epsg(min_confidence=25)
    with suppress(ProjError):
        registered = CRS.from_epsg(code or 0)
        conversion = Transformer.from_crs(crs, registered, always_xy=True).definition
        if conversion.startswith("proj=noop") and crs.is_compound == registered.is_compound:
            return code
    return None


@cache
def only_compound_code(code: int) -> int | None:
    """Of this CRS with heights in metres, if just one is registered, as for most national grids."""
    start = CRS.from_epsg(code).name + " + "
    known = query_crs_info("EPSG", PJType.COMPOUND_CRS)
    found = [CRS.from_epsg(each.code) for each in known if each.name.startswith(start)]
    metric = [
        each
        for each in found
        if each.axis_info[-1].unit_name == "metre" and each.axis_info[-1].direction == "up"
    ]
    return metric[0].to_epsg() if len(metric) == 1 else None


def utm_at(lon: float, lat: float) -> CRS:
    return CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60)


def centred_at(lon: float, lat: float) -> CRS:
    """Metres east and north of a place."""
    return CRS(proj="tmerc", lon_0=lon, lat_0=lat, datum="WGS84")
