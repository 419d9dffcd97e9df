"""What the DSM says each pixel of a photo shows. It is right but for a metre or so along every border."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..data.footprint import Footprint, covered_cells
from ..data.raster import Window
from ..maths.geometry import Bounds
from ..outlines.masks import THRESHOLD, MaskSource
from ..rasters import filters
from ..rasters.ground import ground_of
from ..rasters.surface import Surface
from .camera import Camera
from .labels import Label

CELL_M = 0.3  # of the grid that rays are traced on
MAX_CELLS = 2000  # along a side
STEP_M = 2.0  # a fall of more than this, within the next, is an upright wall
STEP_REACH_M = 1.0  # over which a DSM smears a wall
RAISED_M = 1.8  # above cars and hedges
ROOF_REACH_M = 1.2  # what is raised this near to a building is its rim
SURE_INSIDE_M = 2.0  # this far inside a footprint is roof, whatever the mask says
SIDE_M = 0.3  # a ray that ends this far below the surface has come from the side


@dataclass(frozen=True)
class Relief:
    heights: Window  # with upright walls
    labels: np.ndarray  # of each cell, from above

    @classmethod
    def of(cls, dsm: Surface, mask: MaskSource, footprints: Sequence[Footprint], bounds: Bounds) -> Relief:
        west, south, east, north = bounds
        cell_m = max(CELL_M, (east - west) / MAX_CELLS, (north - south) / MAX_CELLS)
        shape = round((north - south) / cell_m) + 1, round((east - west) / cell_m) + 1
        grid = Window(np.zeros(shape, np.float32), np.array([west, south]), cell_m)
        given = dsm.merged(cell_m).window(bounds)
        heights = _upright(given.resampled(grid), cell_m)
        is_raised = heights - ground_of(given).resampled(grid) > RAISED_M
        is_mapped = covered_cells(grid, footprints)
        is_built = mask.probability(bounds).resampled(grid) > THRESHOLD
        is_built |= filters.spread(np.logical_and, is_mapped, max(1, round(SURE_INSIDE_M / cell_m)))
        is_near = filters.spread(np.logical_or, is_built & is_raised, max(1, round(ROOF_REACH_M / cell_m)))
        labels = np.where(is_raised, np.where(is_near, Label.ROOF, Label.VEGETATION), Label.GROUND)
        return cls(replace(grid, values=heights), labels.astype(np.uint8))

    def seen_by(self, camera: Camera, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For (n, 2) pixels, the label and the distance in metres. Off the DSM they are `OTHER` and NaN."""
        grid = self.heights
        labels = np.zeros(len(pixels), np.uint8)
        distances_m = np.full(len(pixels), np.nan, np.float32)
        if not grid.valid.any():
            return labels, distances_m
        rays = camera.rays(pixels).astype(np.float32)
        at = np.flatnonzero(rays[:, 2] < -0.05)
        rays = rays[at]
        heights = np.pad(grid.values, 1, constant_values=np.nan)
        start = np.array([*grid.to_cells(camera.centre[:2]) + 1.5, camera.centre[2]], np.float32)
        travelled_m = np.maximum((np.nanmax(heights) - start[2]) / rays[:, 2], 0)
        lowest_z = np.nanmin(heights) - 1
        # Far above all that is near, a ray takes long strides.
        stride = 8
        ceiling = ndimage.maximum_filter(np.nan_to_num(heights, nan=lowest_z), 2 * stride + 3)
        while len(at):
            column, row = (
                (start[axis] + travelled_m * rays[:, axis] / grid.pixel_m).clip(0, size - 1).astype(np.intp)
                for axis, size in enumerate(heights.shape[::-1])
            )
            z = start[2] + travelled_m * rays[:, 2]
            below_m = heights[row, column] - z
            is_hit = below_m >= 0
            found = self.labels[row[is_hit] - 1, column[is_hit] - 1]
            is_wall = (found == Label.ROOF) & (below_m[is_hit] > SIDE_M + grid.pixel_m)
            labels[at[is_hit]] = np.where(is_wall, Label.FACADE, found)
            distances_m[at[is_hit]] = travelled_m[is_hit]
            travelled_m = travelled_m + np.clip(z - ceiling[row, column], grid.pixel_m, stride * grid.pixel_m)
            goes_on = ~is_hit & (z > lowest_z)
            at = at[goes_on]
            rays = rays[goes_on]
            travelled_m = travelled_m[goes_on]
        return labels, distances_m


def _upright(heights: np.ndarray, cell_m: float) -> np.ndarray:
    """A DSM smears a wall into a slope. Each cell of it goes to the top or the foot, whichever is nearer."""
    reach = max(1, round(STEP_REACH_M / cell_m))
    low = filters.spread(np.fmin, heights, reach)
    high = filters.spread(np.fmax, heights, reach)
    return np.where(high - low > STEP_M, np.where(heights > (low + high) / 2, high, low), heights)
