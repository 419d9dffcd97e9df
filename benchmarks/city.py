"""A city of any size, made by repeating `jordaan`."""

from __future__ import annotations

import math
from functools import cache
from pathlib import Path

import numpy as np

from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.table import Field, Kind, Table
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.io.vector import read_vector

from .scenes import displaced, scene_file, scratch_file, truth_of

PIXELS_PER_BUILDING = 1000  # 100,000 buildings on 10,000 x 10,000 pixels


@cache
def build_city(buildings: int, case: str = "drift") -> tuple[Path, Path]:
    """The footprints and the DSM, a tiled GeoTIFF."""
    import rasterio

    side = round(math.sqrt(buildings * PIXELS_PER_BUILDING))
    with RasterFile(scene_file("jordaan", "dsm.tif")) as source:
        info = source.info
        heights = source.read(0, 0, source.info.width, source.info.height)
    corners = [(x, y) for y in range(0, side, info.height) for x in range(0, side, info.width)]
    dsm = scratch_file(f"city-{buildings}.tif")
    footprints = scratch_file(f"city-{buildings}-{case}.gpkg")
    profile = {
        "crs": info.crs_wkt,
        "transform": rasterio.Affine(*info.transform),
        "nodata": np.nan,
        "tiled": True,
    }
    with rasterio.open(dsm, "w", "GTiff", side, side, 1, dtype="float32", **profile) as target:
        for x, y in corners:
            block = heights[: side - y, : side - x]
            target.write(block, 1, window=((y, y + block.shape[0]), (x, x + block.shape[1])))

    # The footprints that cross the scene's rim would collide with the next copy's, and are left out.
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
    copies.sort(key=lambda each: info.to_pixels(wkb.points(each)).max())  # any surplus lies past the raster
    inside = copies[:buildings]
    rows = [(number,) for number in range(len(inside))]
    geopackage.write_table(footprints, Table("city", [Field("bid", Kind.INT32)], rows, inside, table.crs_wkt))
    return footprints, dsm
