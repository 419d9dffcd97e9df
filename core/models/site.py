"""One building's pixels, in axes that run along its walls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely.wkb
from scipy import ndimage

from ..data import wkb
from ..data.footprint import Footprint
from ..data.raster import Window
from ..lazy import lazy
from ..maths.geometry import Shape, grow, main_direction
from .quality import DsmQuality
from .sample import Sample, percentiles
from .tags import Tags
from .tile_rasters import TileRasters

RIM_WEIGHT = 0.25  # pixels on the outline mix roof, wall and street
MIN_KEPT_SHARE = 0.15  # of a roof; with less clear of trees, those pixels count too
LEAST_RIM_WEIGHT = 0.1  # in a smooth DSM
STANDING_M = 2.0  # a lower surface is no roof
MOST_RISE_M = 4.0  # from the eaves to the top of a usual roof
MOST_RISE_SHARE = 0.4  # of the building's height


@dataclass(frozen=True)
class Site:
    """Local points are `(point - centre) / turn`, as complex numbers."""

    centre: complex
    turn: complex
    shape: Shape  # local
    rings: Sequence[np.ndarray]  # local, each with the building on its left
    points: np.ndarray  # (n, 2) local centres of the pixels that have heights
    heights: np.ndarray
    weights: np.ndarray  # 0 on trees
    colours: np.ndarray  # (n, bands) out of 255; no bands without a photo
    window: Window
    inside: np.ndarray  # which of the window's cells those pixels are
    nodata_fraction: float
    tree_fraction: float
    ground_z: float
    quality: DsmQuality
    tags: Tags

    @classmethod
    def of(cls, footprint: Footprint, rasters: TileRasters, ground_z: float, tags: Tags) -> Site:
        window, part = rasters.dsm.cut(grow(footprint.bounds, 2 * rasters.dsm.pixel_m))
        centres = window.centres()
        within = window.within(footprint.rings)
        inside = within & window.valid
        nodata_fraction = float(1 - inside.sum() / within.sum()) if within.any() else 0.0
        if not inside.any():  # smaller than a pixel, or a roof that returned nothing but its rim
            inside = window.within(wkb.runs(footprint.shape.buffer(window.pixel_m).wkb)) & window.valid
        weights = np.where(_without_rim(within), 1.0, RIM_WEIGHT)[inside]
        is_tree = rasters.trees[part][inside]
        if (~is_tree).sum() >= max(MIN_KEPT_SHARE * len(weights), 1):
            weights *= ~is_tree
        centre = complex(*footprint.centroid)
        turn = main_direction(footprint.rings)

        def local(points: np.ndarray, _: object = None) -> np.ndarray:
            return ((np.ascontiguousarray(points).view(complex) - centre) / turn).view(float)

        bands = [band.sample(centres[inside]) for band in rasters.photo]
        return cls(
            centre,
            turn,
            shapely.wkb.loads(wkb.transform_all([footprint.geometry], local)[0]),
            [local(ring) for ring in footprint.rings],
            local(centres[inside]),
            window.values[inside].astype(float),
            weights,
            np.reshape(bands, (len(bands), len(weights))).T,
            window,
            inside,
            nodata_fraction,
            float(is_tree.sum() / max(len(is_tree), 1)),
            ground_z,
            rasters.quality,
            tags,
        )

    @property
    def pixel_m(self) -> float:
        return self.window.pixel_m

    @lazy
    def sample(self) -> Sample:
        share = min(self.pixel_m**2 / self.quality.measurement_m2, 1)
        sample = Sample(
            self.points, self.heights, self.weights * share, self.colours, self.quality, self.tags
        )
        if self.quality.is_sharp:
            return sample
        heights, weights = self._with_rim_distrusted()
        return sample._replace(heights=heights, weights=weights * share)

    def _with_rim_distrusted(self) -> tuple[np.ndarray, np.ndarray]:
        """Where a roof's rim has fallen to the ground, the roof is there all the same, though lower."""
        inward_m = (ndimage.distance_transform_edt(self.inside)[self.inside] - 0.5) * self.pixel_m
        rim_m = self.quality.rim_m + self.quality.blur_m
        weights = np.clip(inward_m / rim_m, LEAST_RIM_WEIGHT, 1) * (self.weights > 0)
        top_z = self.percentile(70)
        eaves_z = max(top_z - MOST_RISE_M, top_z - MOST_RISE_SHARE * (top_z - self.ground_z))
        is_fallen = (self.heights < min(self.ground_z + STANDING_M, eaves_z)) & (inward_m < 1.5 * rim_m)
        return np.where(is_fallen, eaves_z, self.heights), weights

    def to_frame(self, points: np.ndarray) -> np.ndarray:
        return (np.ascontiguousarray(points).view(complex) * self.turn + self.centre).view(float)

    def percentile(self, rank: float) -> float:
        return self.percentiles([rank])[0]

    def percentiles(self, ranks: Sequence[float]) -> list[float]:
        """Of the roof's heights, without trees."""
        return percentiles(self._sorted, ranks)

    @lazy
    def height_range(self) -> tuple[float, float]:
        """With the trees."""
        return float(self.heights.min()), float(self.heights.max())

    @lazy
    def _sorted(self) -> np.ndarray:
        return np.sort(self.heights[self.weights > 0])


def _without_rim(mask: np.ndarray) -> np.ndarray:
    inner = np.zeros_like(mask)
    inner[1:-1, 1:-1] = mask[1:-1, 1:-1] & mask[:-2, 1:-1] & mask[2:, 1:-1] & mask[1:-1, :-2] & mask[1:-1, 2:]
    return inner
