"""A building probability as a GeoTIFF of percentages, written a tile at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..data.raster import RasterInfo
from ..execution.progress import Progress
from ..io.atomic import written_whole
from ..io.gdal import backend
from ..maths.geometry import grow
from ..rasters.scene import Scene
from .masks import MaskSource

NO_DATA = 255
TILE_PX = 1024
SUFFIXES = (".tif", ".tiff")


def beside_run(run: Path) -> Path:
    return run.with_suffix(".probability.tif")


def write_probability(mask: MaskSource, scene: Scene, path: Path, progress: Progress) -> None:
    west, south, east, north = scene.extent.bounds
    pixel_m = mask.pixel_m
    left, _, _, top = mask.probability((west, north - pixel_m, west + pixel_m, north)).bounds
    width, height = np.ceil(np.array([east - left, top - south]) / pixel_m - 1e-6).astype(np.intp).tolist()
    transform = np.array([pixel_m, 0, left, 0, -pixel_m, top]) / scene.frame.metres_per_unit
    info = RasterInfo(path.stem, "", 1, scene.frame.crs_wkt, width, height, tuple(transform), no_data=NO_DATA)
    starts = list(itertools.product(range(0, height, TILE_PX), range(0, width, TILE_PX)))

    def tiles() -> Iterator[tuple[int, int, np.ndarray]]:
        for done, (row, column) in enumerate(starts):
            progress.report(done / len(starts))
            right = min(column + TILE_PX, width)
            bottom = min(row + TILE_PX, height)
            bounds = (
                left + column * pixel_m,
                top - bottom * pixel_m,
                left + right * pixel_m,
                top - row * pixel_m,
            )
            chances = mask.probability(grow(bounds, -pixel_m / 4)).values[::-1]
            percentages = np.where(np.isnan(chances), NO_DATA, np.rint(100 * chances.clip(0, 1)))
            yield column, row, percentages.astype(np.uint8)

    with written_whole(path) as draft:
        backend().write_byte_tiles(draft, info, tiles())
