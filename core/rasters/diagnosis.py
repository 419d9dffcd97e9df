"""Why footprints and a raster do not meet."""

from __future__ import annotations

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..data.crs import horizontal_crs
from ..data.raster import RasterInfo
from ..data.routes import transformed
from ..errors import ASSIGN_FOOTPRINTS_CRS, ASSIGN_RASTER_CRS, NoOverlap
from ..maths.geometry import bounds_around, corners_of

GENERAL_ADVICE = "Check that both cover the same place and that each has the right CRS."


def no_overlap(name: str, crs_wkt: str, corners: np.ndarray, raster: RasterInfo) -> NoOverlap:
    """`corners` are (n, 2) points of the footprints, in their CRS."""
    crs = horizontal_crs(crs_wkt)
    raster_crs = horizontal_crs(raster.crs_wkt)
    raster_corners = raster.to_crs(corners_of((0, 0, raster.width, raster.height)))
    if _would_meet(corners[:, ::-1], crs, raster):
        cause = (
            "The footprints seem to have x and y swapped. Mend that, as with QGIS's Swap X and Y Coordinates."
        )
    elif raster_crs.is_geographic and _would_meet(corners, crs, raster, turn=360):
        cause = "The raster counts longitudes up to 360. Subtract 360 from its extent, as with gdal_edit."
    else:
        cause = _misfit("footprints'", corners, crs, ASSIGN_FOOTPRINTS_CRS)
        cause = cause or _misfit("raster's", raster_corners, raster_crs, ASSIGN_RASTER_CRS) or GENERAL_ADVICE
    extents = (
        f"The footprints span {_extent(corners, crs)}, and the raster {_extent(raster_corners, raster_crs)}."
    )
    return NoOverlap(name, raster.name, f"{cause} {extents}")


def _would_meet(corners: np.ndarray, crs: CRS, raster: RasterInfo, turn: float = 0) -> bool:
    points = _converted(corners, crs, horizontal_crs(raster.crs_wkt)) + np.array([turn, 0])
    pixels = raster.to_pixels(points[np.isfinite(points).all(axis=1)])
    return bool(((pixels >= 0) & (pixels <= (raster.width, raster.height))).all(axis=1).any())


def _misfit(whose: str, points: np.ndarray, crs: CRS, advice: str) -> str:
    """What is plainly wrong with these coordinates in this CRS, if anything."""
    middle = np.median(points, axis=0)
    may_be_degrees = abs(middle[0]) <= 360 and abs(middle[1]) <= 90
    if crs.is_geographic and not may_be_degrees:
        finding = f"are not degrees, as “{crs.name}” has them"
    elif crs.is_projected and may_be_degrees and np.ptp(points, axis=0).max() < 5:
        finding = f"look like degrees, and “{crs.name}” has none"
    elif crs.is_projected and not _suits(middle, crs):
        finding = (
            f"do not suit “{crs.name}”; eastings may start with their zone's number, or be in another unit"
        )
    else:
        return ""
    return f"The {whose} coordinates {finding}. {advice}"


def _suits(point: np.ndarray, crs: CRS) -> bool:
    """Whether it lies in, or within ten degrees of, the area that the CRS is for."""
    lon, lat = _converted(point[None], crs, CRS.from_epsg(4326))[0]
    area = crs.area_of_use
    if area is None or area.west > area.east:
        return bool(abs(lat) <= 90)
    return bool(area.west - 10 <= lon <= area.east + 10 and area.south - 10 <= lat <= area.north + 10)


def _converted(points: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    if source == target:
        return points
    try:
        return transformed(Transformer.from_crs(source, target, always_xy=True), points)
    except ProjError:
        return np.full(points.shape, np.inf)


def _extent(points: np.ndarray, crs: CRS) -> str:
    west, south, east, north = (
        f"{each:.7g}" if abs(each) < 1000 else f"{each:.0f}" for each in bounds_around(points)
    )
    return f"x {west} to {east} and y {south} to {north} in “{crs.name}”"
