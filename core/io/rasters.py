"""Opening the rasters that the user names: files, tiles, folders, patterns and archives."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Union

import rasterio

from ..errors import UnreadableFile, UnwritableFile, WrongContent
from ..execution.progress import SILENT, Progress
from ..rasters.image import image_bands
from ..rasters.mosaic import joined, joined_heights
from ..rasters.scene import Rasters
from .content import RASTERS, Content
from .gdal import BLOCK_CACHE_MB
from .point_cloud import grid_clouds
from .prj import crs_beside
from .raster import RasterFile
from .unpacking import Found, matches, unpacked
from .xyz import write_as_geotiff

Paths = Union[str, Path, Sequence[Union[str, Path]]]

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
    progress: Progress = SILENT,
) -> Iterator[Rasters]:
    """Each is one file or several tiles. A DSM may be point clouds."""
    with rasterio.Env(GDAL_CACHEMAX=BLOCK_CACHE_MB << 20), ExitStack() as stack:

        def tiles(paths: Paths, number: int, clouds: list[Found] | None = None) -> list[RasterFile]:
            listed = [paths] if isinstance(paths, (str, Path)) else paths
            found = [tile for name in listed for tile in _tiles(name, number, crs, stack, clouds)]
            return [stack.enter_context(tile) for tile in found]

        photos = tiles(ortho, 1) if ortho else []
        numbers = image_bands(min(each.band_count for each in photos), ortho_bands) if photos else []
        clouds: list[Found] = []
        heights = tiles(dsm, band, clouds) if dsm else []
        surfaces, terrains = _gridded(clouds, crs, stack, progress) if clouds else ([], [])
        yield Rasters(
            joined_heights(heights + surfaces) if dsm else None,
            [joined([tile.other_band(number) for tile in photos]) for number in numbers],
            joined(tiles(probability, 1)) if probability else None,
            transformation=transformation,
            terrain=joined_heights(terrains) if terrains else None,
        )


def _tiles(
    name: str | Path, band: int, crs: str | None, stack: ExitStack, clouds: list[Found] | None
) -> list[RasterFile]:
    """Point clouds go to `clouds` instead, if they are wanted and there is no raster beside them."""
    if not matches(name) or (Path(name) / "hdr.adf").exists():  # a name of GDAL's, or an ArcInfo grid
        return [RasterFile(name, band, crs)]
    try:
        files = stack.enter_context(unpacked(name))
        found = [each for each in files if each.content is Content.POINT_CLOUD]
        if clouds is not None and found and not any(map(_is_raster, files)):
            clouds += found
            return []
        return [_opened(file, band, crs, stack) for file in _raster_files(name, files)]
    except OSError as error:
        raise UnreadableFile(name, "a raster", error.strerror or error) from error


def _gridded(
    clouds: Sequence[Found], crs: str | None, stack: ExitStack, progress: Progress
) -> tuple[list[RasterFile], list[RasterFile]]:
    """Their surfaces and their terrains."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="footprint-aligner-")))
    try:
        grids = grid_clouds([each.path for each in clouds], folder, crs, progress)
    except OSError as error:
        raise UnwritableFile(folder, error.strerror or error) from error

    def opened(paths: Iterable[Path | None]) -> list[RasterFile]:
        files = (RasterFile(path, origin=cloud.origin) for path, cloud in zip(paths, clouds) if path)
        return [stack.enter_context(each) for each in files]

    return opened(each.surface for each in grids), opened(each.terrain for each in grids)


def _is_raster(file: Found) -> bool:
    return file.content in RASTERS and (file.is_named or not _is_preview(file.path))


def _raster_files(name: str | Path, files: Sequence[Found]) -> list[Found]:
    known = [each for each in files if _is_raster(each)]
    untried = [each for each in files if each.content in _WORTH_TRYING and each.is_named]
    if known or untried:
        return known or untried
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
