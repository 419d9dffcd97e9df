"""Opening the rasters that the user names: files, tiles, folders, patterns and archives."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Union

import rasterio

from ..data.image import image_bands
from ..data.mosaic import joined, joined_heights
from ..data.scene import Rasters
from ..errors import PointCloud, UnreadableFile, WrongContent
from .content import RASTERS, Content
from .prj import crs_beside
from .raster import RasterFile
from .unpacking import Found, matches, unpacked
from .xyz import write_as_geotiff

Paths = Union[str, Path, Sequence[Union[str, Path]]]

BLOCK_CACHE_MB = 128  # GDAL's default is a twentieth of the machine's memory
# GDAL may know these. A GeoPackage or a folder can hold a raster too.
_WORTH_TRYING = (Content.UNKNOWN, Content.GEOPACKAGE, Content.OTHER_VECTOR)
_PREVIEWS = (".png", ".jpg", ".jpeg")  # without a world file, in a download


@contextmanager
def opened_rasters(
    dsm: Paths | None = None,
    ortho: Paths | None = None,
    probability: Paths | None = None,
    band: int = 1,
    ortho_bands: Sequence[int] | None = None,
    crs: str | None = None,
    transformation: str | None = None,
) -> Iterator[Rasters]:
    """Each is one file or several tiles."""
    with rasterio.Env(GDAL_CACHEMAX=BLOCK_CACHE_MB << 20), ExitStack() as stack:

        def tiles(paths: Paths, number: int) -> list[RasterFile]:
            listed = [paths] if isinstance(paths, (str, Path)) else paths
            return [stack.enter_context(tile) for name in listed for tile in _tiles(name, number, crs, stack)]

        photos = tiles(ortho, 1) if ortho else []
        numbers = image_bands(min(each.band_count for each in photos), ortho_bands) if photos else []
        yield Rasters(
            joined_heights(tiles(dsm, band)) if dsm else None,
            [joined([tile.other_band(number) for tile in photos]) for number in numbers],
            joined(tiles(probability, 1)) if probability else None,
            transformation=transformation,
        )


def _tiles(name: str | Path, band: int, crs: str | None, stack: ExitStack) -> list[RasterFile]:
    if not matches(name) or (Path(name) / "hdr.adf").exists():  # a name of GDAL's, or an ArcInfo grid
        return [RasterFile(name, band, crs)]
    try:
        files = stack.enter_context(unpacked(name))
        return [_opened(file, band, crs, stack) for file in _raster_files(name, files)]
    except OSError as error:
        raise UnreadableFile(name, "a raster", error.strerror or error) from error


def _raster_files(name: str | Path, files: Sequence[Found]) -> list[Found]:
    known = [
        each for each in files if each.content in RASTERS and (each.is_named or not _is_preview(each.path))
    ]
    untried = [each for each in files if each.content in _WORTH_TRYING and each.is_named]
    if known or untried:
        return known or untried
    if any(each.content is Content.POINT_CLOUD for each in files):
        raise PointCloud(name)
    raise WrongContent(
        name, files[0].content.value if len(files) == 1 else "no raster", "a raster, such as a GeoTIFF"
    )


def _is_preview(path: Path) -> bool:
    placing = [
        path.with_suffix(each)
        for each in (".pgw", ".jgw", ".wld", f"{path.suffix}w", f"{path.suffix}.aux.xml")
    ]
    return path.suffix.lower() in _PREVIEWS and not any(each.exists() for each in placing)


def _opened(file: Found, band: int, crs: str | None, stack: ExitStack) -> RasterFile:
    if file.content is not Content.XYZ:
        return RasterFile(file.path, band, crs, file.origin)
    gridded = Path(stack.enter_context(tempfile.TemporaryDirectory())) / f"{file.path.stem}.tif"
    write_as_geotiff(file.path, gridded)
    return RasterFile(gridded, band, crs or crs_beside(file.path), file.origin)
