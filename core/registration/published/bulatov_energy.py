"""Bulatov's energy: a roof has one dominant colour, and gradients at its border."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...data.raster import Window
from ...lazy import lazy
from ...rasters import filters

BINS = 16  # of the histogram, for each band
FULL_SCALE = 256.0  # colours are brought to the 8 bits for which the energy is balanced
BORDER_WEIGHT = -1.0  # of a gradient on the outline, which lowers the energy
INSIDE_WEIGHT = 0.01  # of one inside it, which raises it
OUTSIDE_DECAY_PX = 0.5  # over which the border's weight fades outside, if it does
WEIGHT_BLUR_PX = 1.0  # so that the energy is smooth between pixels
EDGE_SCALE = 2.0  # a central difference reads half of a step
NEGLIGIBLE = 1e-3  # a smaller weight is dropped, for speed


@dataclass(frozen=True)
class BulatovEnergy:
    """Equation 1 for one footprint, negated. It takes shifts only."""

    pixel_m: float
    costs: np.ndarray  # the two terms' images: weighted colour distance, and gradient size
    weights: np.ndarray  # what each is multiplied by, with the footprint where it was drawn

    @classmethod
    def of(
        cls,
        window: Window,
        colours: np.ndarray,
        mask: np.ndarray,
        doubt: np.ndarray | float,
        alpha: float,
        outside: bool,
    ) -> BulatovEnergy:
        """`colours` run to `FULL_SCALE`. `doubt` is 0 where a pixel is surely a building's, up to 1."""
        distance = np.abs(colours - dominant_colour(colours[:, mask])[:, None, None]).sum(axis=0)
        gradient = np.sqrt(sum(np.square(slope) for band in colours for slope in np.gradient(band)))
        gradient *= ndimage.binary_erosion(window.valid, border_value=1)
        inner = ndimage.binary_erosion(mask)
        beyond = -np.exp(-ndimage.distance_transform_edt(~mask) / OUTSIDE_DECAY_PX) if outside else 0.0
        edges = ndimage.gaussian_filter(
            np.where(inner, INSIDE_WEIGHT, np.where(mask, BORDER_WEIGHT, beyond)), WEIGHT_BLUR_PX
        )
        edges[np.abs(edges) < NEGLIGIBLE] = 0
        # As plain sums, the colour term would grow with the area and drown the other, whatever alpha is.
        weights = np.array(
            [alpha * mask / mask.sum(), (1 - alpha) * EDGE_SCALE * edges / np.abs(edges).sum()], np.float32
        )
        return cls(window.pixel_m, np.array([doubt * distance, gradient], np.float32), weights)

    def whole_pixel_scores(self, reach_px: int) -> np.ndarray:
        """For every shift up to `reach_px`, as a correlation: (north, east)."""
        kernels = self.weights[:, reach_px:-reach_px, reach_px:-reach_px]
        return -filters.correlation(self.costs, kernels).sum(axis=0)

    @lazy
    def _support(self) -> tuple[np.ndarray, np.ndarray]:
        used = np.flatnonzero(self.weights)
        return used, self.weights.ravel()[used]

    def score(self, poses: np.ndarray) -> np.ndarray:
        used, weights = self._support
        costs = self.costs.ravel()
        width = self.costs.shape[2]
        cells, shares = np.divmod(poses[:, :2] / self.pixel_m, 1)
        corners = (cells @ [1, width]).astype(np.intp)[:, None] + [0, 1, width, width + 1]
        sums = np.einsum("pcn,n->pc", costs.take(corners[..., None] + used, mode="clip"), weights)
        x, y = shares.T
        return -np.einsum("pc,cp->p", sums, [(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y])


def dominant_colour(colours: np.ndarray) -> np.ndarray:
    """The middle of the fullest bin of the (band, pixel) colours' joint histogram."""
    bins = np.minimum(colours * (BINS / FULL_SCALE), BINS - 1).astype(np.intp)
    fullest = np.bincount(np.ravel_multi_index(tuple(bins), [BINS] * len(bins))).argmax()
    return (np.array(np.unravel_index(fullest, [BINS] * len(bins))) + 0.5) * (FULL_SCALE / BINS)
