"""Simulated stereo DSMs, made by degrading the lidar scenes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

from footprint_aligner.core.data.raster import Window
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.rasters.ground import ground_of

from .fitter.towns import tree_crowns
from .scenes import scene_file, scratch_file


@dataclass(frozen=True)
class Degradation:
    fattening_m: float = 0.0
    blur_m: float = 0.0
    noise_m: float = 0.0
    pixel_m: float = 0.0
    grain_m: float = 1.5  # of the noise
    trees_per_hectare: float = 0.0


LIDAR_SCENES = ("delft", "jordaan", "business_park", "guldheden")
DEGRADATIONS = {
    "blurred": Degradation(blur_m=1.2),
    "fattened": Degradation(fattening_m=1.0),
    "noisy": Degradation(noise_m=1.0),
    "stereo 1 m": Degradation(1.0, 0.8, 0.6, 1.0),
    "stereo 2 m": Degradation(1.0, 1.0, 0.8, 2.0),
}
WOODED = {"with trees": Degradation(noise_m=0.05, trees_per_hectare=40)}  # for scenes that have none


def as_stereo(heights: np.ndarray, pixel_m: float, how: Degradation, rng: np.random.Generator) -> np.ndarray:
    """On the same grid."""
    nearest = ndimage.distance_transform_edt(np.isnan(heights), return_distances=False, return_indices=True)
    heights = heights[tuple(nearest)]  # stereo matching leaves no gaps
    radius = round(how.fattening_m / pixel_m)
    disc = np.hypot(*np.mgrid[-radius : radius + 1, -radius : radius + 1]) <= radius
    heights = ndimage.gaussian_filter(ndimage.grey_dilation(heights, footprint=disc), how.blur_m / pixel_m)
    noise = ndimage.gaussian_filter(rng.normal(size=heights.shape), how.grain_m / pixel_m)
    return heights + noise * how.noise_m / noise.std()


@cache
def degraded(scene: str, name: str, seed: int = 0) -> Path:
    how = {**DEGRADATIONS, **WOODED}[name]
    path = scratch_file(f"{scene}-{name}-{seed}.tif")
    with RasterFile(scene_file(scene, "dsm.tif")) as source:
        info = source.info
        heights = source.read(0, 0, info.width, info.height)
    pixel_m, _, west, _, _, north = info.transform
    rng = np.random.default_rng(seed)
    if how.trees_per_hectare:
        window = Window(heights, np.zeros(2), pixel_m)
        ground = ground_of(window).values
        crowns = tree_crowns(window, heights > ground + 2, how.trees_per_hectare, rng)
        heights = np.maximum(heights, ground + crowns)
    heights = as_stereo(heights, pixel_m, how, rng)
    merge = max(1, round(how.pixel_m / pixel_m))
    rows = info.height // merge
    columns = info.width // merge
    heights = (
        heights[: rows * merge, : columns * merge].reshape(rows, merge, columns, merge).mean(axis=(1, 3))
    )
    backend().write_geotiff(
        path, heights, (pixel_m * merge, 0, west, 0, -pixel_m * merge, north), info.crs_wkt
    )
    return path
