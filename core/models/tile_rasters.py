"""What the rasters show of one tile: heights, colours and trees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..data.raster import Window
from ..evidence.cues import greenness
from ..maths.geometry import Bounds
from ..rasters import filters
from ..rasters.image import Image
from .quality import DsmQuality

TREE_ROUGHNESS_M = 0.45  # no roof is this far from a plane in every direction around a pixel
TREE_WIDTH_M = 2.0  # of a crown, at least


@dataclass(frozen=True)
class TileRasters:
    dsm: Window
    trees: np.ndarray  # on its grid
    photo: Sequence[Window]  # bands out of 255, or none
    quality: DsmQuality

    @classmethod
    def of(cls, dsm: Window, image: Image | None, bounds: Bounds, quality: DsmQuality) -> TileRasters:
        """The photo is read within `bounds`."""
        trees = tree_mask(dsm)
        if image is None:
            return cls(dsm, trees, [], quality)
        image = image.at_pixel(dsm.pixel_m)
        grid, colours = image.read(bounds)
        photo = [replace(grid, values=band * np.float32(255 / image.brightest)) for band in colours]
        if index := image.vegetation(bounds):
            trees |= greenness(index.resampled(dsm)) > 0.5
        return cls(dsm, trees, photo, quality)


def tree_mask(dsm: Window) -> np.ndarray:
    """Where the surface is rough all around. Ridges and steps are smooth along themselves, so are not."""
    padded = np.pad(dsm.values, 1, "edge")

    def shifted(row: int, column: int) -> np.ndarray:
        return padded[1 + row : len(padded) - 1 + row, 1 + column : padded.shape[1] - 1 + column]

    bends = [
        np.abs(shifted(*step) + shifted(-step[0], -step[1]) - 2 * dsm.values)
        for step in ((0, 1), (1, 0), (1, 1), (1, -1))
    ]
    calmest = np.minimum(np.nan_to_num(np.fmin.reduce(bends)), 2 * TREE_ROUGHNESS_M)
    reach = max(1, round(TREE_WIDTH_M / 2 / dsm.pixel_m))
    is_rough = ndimage.uniform_filter(calmest, 3) > TREE_ROUGHNESS_M
    crowns = filters.spread(np.logical_and, is_rough, reach)  # chimneys and parapets are too narrow for this
    return filters.spread(np.logical_or, is_rough & filters.spread(np.logical_or, crowns, 2 * reach + 1), 1)
