"""A city of any size, made by repeating `jordaan`."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from functools import cache
from html import escape
from pathlib import Path

import numpy as np

from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.raster import RasterInfo
from footprint_aligner.core.data.table import Field, Kind, Table
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.io.vector import read_vector

from .scenes import displaced, scene_file, scratch_file, truth_of

PIXELS_PER_BUILDING = 1000  # 100,000 buildings on 10,000 x 10,000 pixels

Corners = list[tuple[int, int]]  # the first column and row of each copy


@cache
def build_city(buildings: int, case: str = "drift", as_mosaic: bool = False) -> tuple[Path, Path]:
    """The footprints and the DSM: one tiled GeoTIFF, or a VRT with a file for each copy of the scene."""
    side = round(math.sqrt(buildings * PIXELS_PER_BUILDING))
    with RasterFile(scene_file("jordaan", "dsm.tif")) as source:
        info = source.info
        heights = source.read(0, 0, info.width, info.height)
    corners = [(x, y) for y in range(0, side, info.height) for x in range(0, side, info.width)]
    dsm = scratch_file(f"city-{buildings}.{'vrt' if as_mosaic else 'tif'}")
    (_write_mosaic if as_mosaic else _write_geotiff)(
        dsm, replace(info, width=side, height=side), heights, corners
    )
    footprints = scratch_file(f"city-{buildings}-{case}.gpkg")
    geopackage.write_table(footprints, _copies(info, corners, buildings, case))
    return footprints, dsm


def _write_geotiff(path: Path, info: RasterInfo, heights: np.ndarray, corners: Corners) -> None:
    import rasterio

    profile = {
        "crs": info.crs_wkt,
        "transform": rasterio.Affine(*info.transform),
        "nodata": np.nan,
        "tiled": True,
    }
    with rasterio.open(path, "w", "GTiff", info.width, info.height, 1, dtype="float32", **profile) as target:
        for x, y in corners:
            block = heights[: info.height - y, : info.width - x]
            target.write(block, 1, window=((y, y + block.shape[0]), (x, x + block.shape[1])))


def _write_mosaic(path: Path, info: RasterInfo, heights: np.ndarray, corners: Corners) -> None:
    """Its files are hard links, which GDAL opens and reads each by itself."""
    folder = path.with_suffix("")
    folder.mkdir()
    rows, columns = heights.shape
    _write_geotiff(folder / "scene.tif", replace(info, width=columns, height=rows), heights, [(0, 0)])
    size = f'xSize="{columns}" ySize="{rows}"'
    sources = []
    for x, y in corners:
        os.link(folder / "scene.tif", folder / f"{x}-{y}.tif")
        sources.append(
            f'<SimpleSource><SourceFilename relativeToVRT="1">{folder.name}/{x}-{y}.tif</SourceFilename>'
            f'<SourceProperties RasterXSize="{columns}" RasterYSize="{rows}" DataType="Float32"/>'
            f'<SrcRect xOff="0" yOff="0" {size}/><DstRect xOff="{x}" yOff="{y}" {size}/></SimpleSource>'
        )
    a, b, c, d, e, f = info.transform
    path.write_text(
        f'<VRTDataset rasterXSize="{info.width}" rasterYSize="{info.height}">'
        f"<SRS>{escape(info.crs_wkt)}</SRS>"
        f"<GeoTransform>{c}, {a}, {b}, {f}, {d}, {e}</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"><NoDataValue>nan</NoDataValue>'
        f"{''.join(sources)}</VRTRasterBand></VRTDataset>"
    )


def _copies(info: RasterInfo, corners: Corners, buildings: int, case: str) -> Table:
    """The footprints that cross the scene's rim would collide with the next copy's, and are left out."""
    table = read_vector(displaced("jordaan", case, 1))
    truth = truth_of("jordaan")
    rim = info.to_crs(np.array([[0, info.height], [info.width, 0]]))
    boxes = [np.reshape(truth.shapes[bid].bounds, (2, 2)) for bid in table.column("bid")]
    whole = [
        each
        for each, box in zip(table.wkbs, boxes)
        if each and (box[0] > rim[0]).all() and (box[1] < rim[1]).all()
    ]
    moves = np.repeat(info.to_crs(np.array(corners)) - info.to_crs(np.zeros((1, 2))), len(whole), axis=0)
    copies = wkb.transform_all(whole * len(corners), lambda points, owner: points + moves[owner])
    farthest = info.to_pixels(wkb.bounds_of_all(copies)[:, [2, 1]]).max(axis=1)
    inside = [
        copies[at] for at in np.argsort(farthest, kind="stable")[:buildings]
    ]  # any surplus lies past the raster
    rows = [(number,) for number in range(len(inside))]
    return Table("city", [Field("bid", Kind.INT32)], rows, inside, table.crs_wkt)
