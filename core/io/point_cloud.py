"""Gridding LAS and LAZ files into a DSM, and into a terrain model where they are classified."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from ..data.crs import checked_crs
from ..errors import BadSetting, MissingCrs, PastLimit, PointCloud, UnreadableFile
from ..execution.progress import Progress
from ..wording import figure
from .gdal import backend
from .prj import crs_beside

PIXELS_M = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0)  # the finest that the cloud fills is taken
POINTS_PER_PIXEL = 1.5  # with fewer, too many pixels stay empty
CHUNK = 1_000_000  # points
MAX_CELLS = 60_000_000  # of one file, whose three grids are in memory together
# The classes of the LAS specification.
UNCLASSIFIED = (0, 1)
GROUND = 2
VEGETATION = (3, 4, 5)
BUILDING = 6
NOISE = (7, 18)
CLASSIFIED_SHARE = 0.01  # of the points, for a class to count as assigned


class Gridded(NamedTuple):
    surface: Path
    terrain: Path | None


class _Cloud(NamedTuple):
    path: Path
    crs_wkt: str
    size: int  # in points
    low: np.ndarray  # x and y
    high: np.ndarray
    unit_m: float

    @property
    def density(self) -> float:
        """Points a square metre."""
        return self.size / max(float(np.prod(self.high - self.low)) * self.unit_m**2, 1.0)


def grid_clouds(paths: Sequence[Path], folder: Path, crs: str | None, progress: Progress) -> list[Gridded]:
    """GeoTIFFs in `folder` for each file, all on one grid. `crs` takes the place of their own."""
    clouds = [_described(path, crs) for path in paths]
    density = float(np.median([each.density for each in clouds]))
    pixel_m = next((each for each in PIXELS_M if density * each**2 >= POINTS_PER_PIXEL), None)
    if pixel_m is None:
        raise PastLimit(
            f"{paths[0]} has {figure(density, 2)} points a square metre, which shows no walls. "
            "Take a denser cloud, or cut away stray points that lie far from the rest."
        )
    found: list[Gridded] = []
    for done, cloud in enumerate(clouds):
        (own := folder / str(done)).mkdir()
        part = progress.part(done / len(clouds), (done + 1) / len(clouds))
        found.append(_gridded(cloud, pixel_m, own, part))
    return found


def check_readable(path: Path) -> None:
    """Raises `PointCloud` if this Python lacks what it takes."""
    with _opened(path):
        pass


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import laspy
    except ImportError as error:
        raise PointCloud(path) from error
    try:
        with laspy.open(path) as reader:
            if reader.header.are_points_compressed and not laspy.LazBackend.detect_available():
                raise PointCloud(path)
            yield reader
    except (laspy.LaspyException, OSError, RuntimeError, ValueError) as error:
        raise UnreadableFile(path, "a point cloud", error) from error


def _described(path: Path, crs: str | None) -> _Cloud:
    with _opened(path) as reader:
        header = reader.header
        if not header.point_count:
            raise OSError("it has no points")
        try:
            own = header.parse_crs()
        except CRSError:
            own = None
    crs_wkt = checked_crs(crs) if crs else own.to_wkt() if own else crs_beside(path)
    if not crs_wkt:
        raise MissingCrs(path.stem)
    if CRS(crs_wkt).is_geographic:
        raise BadSetting("The point cloud", f"{path.name}, which is in degrees", "one in a projected CRS")
    unit_m = CRS(crs_wkt).axis_info[0].unit_conversion_factor
    return _Cloud(path, crs_wkt, header.point_count, header.mins[:2], header.maxs[:2], unit_m)


def _gridded(cloud: _Cloud, pixel_m: float, stem: Path, progress: Progress) -> Gridded:
    """Each cell's highest point. Where buildings have a class, what has none is trees and cars."""
    pixel = pixel_m / cloud.unit_m
    west, south = np.floor(cloud.low / pixel)
    east, north = np.floor(cloud.high / pixel) + 1
    width = int(east - west)
    height = int(north - south)
    if width * height > MAX_CELLS:
        area_km2 = figure(MAX_CELLS * pixel_m**2 / 1e6)
        raise PastLimit(f"{cloud.path} spans more than {area_km2} km². Cut it into tiles, and give them all.")
    ground, classified, unclassified = (np.full(width * height, -np.inf, np.float32) for _ in range(3))
    counts = np.zeros(256, np.int64)
    with _opened(cloud.path) as reader:
        for points in reader.chunk_iterator(CHUNK):
            progress.report(int(counts.sum()) / cloud.size)
            classes = np.asarray(points.classification)
            counts += np.bincount(classes, minlength=len(counts))
            columns = np.floor(np.asarray(points.x) / pixel) - west
            rows = north - 1 - np.floor(np.asarray(points.y) / pixel)
            is_kept = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
            is_kept &= ~np.isin(classes, NOISE + VEGETATION) & ~np.asarray(points.withheld, bool)
            cells = (rows * width + columns).astype(np.intp)
            heights = np.asarray(points.z, np.float32)
            has_class = ~np.isin(classes, UNCLASSIFIED)
            for grid, is_own in (
                (ground, classes == GROUND),
                (classified, has_class),
                (unclassified, ~has_class),
            ):
                np.maximum.at(grid, cells[is_own & is_kept], heights[is_own & is_kept])
        if counts.sum() < cloud.size:
            raise OSError("it is cut short")
    is_assigned = counts > CLASSIFIED_SHARE * cloud.size
    if not is_assigned[BUILDING]:
        np.maximum(classified, unclassified, out=classified)
    del unclassified

    def written(grid: np.ndarray, ending: str) -> Path:
        path = stem.with_name(stem.name + ending)
        grid[np.isinf(grid)] = np.nan
        transform = (pixel, 0, west * pixel, 0, -pixel, north * pixel)
        backend().write_geotiff(path, grid.reshape(height, width), transform, cloud.crs_wkt)
        return path

    terrain = written(ground, ".ground.tif") if is_assigned[GROUND] else None
    return Gridded(written(classified, ".tif"), terrain)
