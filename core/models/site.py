"""One building's pixels, in axes that run along its walls."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely.wkb
from scipy import ndimage

from ..data import wkb
from ..data.footprint import Footprint
from ..data.raster import Window
from ..evidence import filters
from ..geometry import Shape, contains_points, grow

TREE_ROUGHNESS_M = 0.45  # no roof is this far from a plane in every direction around a pixel
TREE_WIDTH_M = 2.0
RIM_WEIGHT = 0.25  # pixels on the outline mix roof, wall and street
MIN_KEPT_SHARE = 0.15


@dataclass(frozen=True)
class Site:
    """Local points are `(point - centre) / turn`, as complex numbers."""

    centre: complex
    turn: complex
    shape: Shape  # local
    points: np.ndarray  # (n, 2) local centres of the pixels that have heights
    heights: np.ndarray
    weights: np.ndarray  # 0 on trees
    colours: np.ndarray  # (n, bands) out of 255; no bands without a photo
    window: Window
    inside: np.ndarray  # which of the window's cells those pixels are
    nodata_fraction: float

    @classmethod
    def of(cls, footprint: Footprint, dsm: Window, trees: np.ndarray, photo: list[Window]) -> Site:
        window, part = dsm.cut(grow(footprint.bounds, 2 * dsm.pixel_m))
        centres = window.centres()
        within = contains_points(footprint.shape, centres.reshape(-1, 2)).reshape(window.values.shape)
        inside = within & window.valid
        nodata_fraction = 1 - inside.sum() / within.sum() if within.any() else 0.0
        if not inside.any():  # smaller than a pixel, or a roof that returned nothing but its rim
            inside = (
                contains_points(footprint.shape.buffer(dsm.pixel_m), centres.reshape(-1, 2)).reshape(
                    within.shape
                )
                & window.valid
            )
        weights = np.where(ndimage.binary_erosion(within), 1.0, RIM_WEIGHT)[inside]
        if (~trees[part][inside]).sum() >= max(MIN_KEPT_SHARE * len(weights), 1):
            weights *= ~trees[part][inside]
        centre, turn = complex(*footprint.centroid), main_direction(footprint.rings)

        def local(points: np.ndarray, _: object = None) -> np.ndarray:
            return ((np.ascontiguousarray(points).view(complex) - centre) / turn).view(float)

        shape = shapely.wkb.loads(wkb.transform_all([footprint.shape.wkb], local)[0])
        colours = (
            np.array([band.sample(centres[inside]) for band in photo]).reshape(len(photo), len(weights)).T
        )
        heights = window.values[inside].astype(float)
        return cls(
            centre,
            turn,
            shape,
            local(centres[inside]),
            heights,
            weights,
            colours,
            window,
            inside,
            float(nodata_fraction),
        )

    @property
    def pixel_m(self) -> float:
        return self.window.pixel_m

    def to_frame(self, points: np.ndarray) -> np.ndarray:
        return (np.ascontiguousarray(points).view(complex) * self.turn + self.centre).view(float)

    def percentile(self, rank: float) -> float:
        """Of the roof's heights, without trees."""
        return float(np.percentile(self.heights[self.weights > 0], rank))


def main_direction(rings: Sequence[np.ndarray]) -> complex:
    """A unit vector along the walls that most of the outline runs along or across."""
    edges = np.concatenate([np.diff(ring, axis=0) for ring in rings]).view(complex)[:, 0]
    quadrupled, lengths = np.exp(4j * np.angle(edges)), np.abs(edges)
    longest = np.argsort(-lengths)[:50]
    votes = (quadrupled[longest, None] * quadrupled.conj()).real > 0.95
    best = votes[np.argmax(votes @ lengths)]
    return cmath.exp(0.25j * cmath.phase(quadrupled[best] @ lengths[best] ** 2))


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
