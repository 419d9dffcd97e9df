"""The two energies of He et al. 2023: steep boundaries, high interiors, even interiors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...data.raster import Window
from ...data.settings import Weights
from .ground import HeightRange
from .samples import Samples

BLUR_SIGMA_PX = 1.1  # the usual width for a 5 x 5 kernel; the paper gives only the size
GRADIENT_CAP_M = 4.0  # so that one tower does not outweigh all other walls
SIGNS = np.array([1, 1, -1])  # variance counts against a pose


@dataclass(frozen=True)
class PublishedEnergy:
    samples: Samples
    gradient: Window
    height: Window
    weights: Weights
    rescales: bool  # whether each term is stretched to 0..1 over the poses scored together

    @classmethod
    def coarse(cls, samples: Samples, dsm: Window, weights: Weights) -> PublishedEnergy:
        """Equation 3, on the blurred DSM."""
        return cls(samples, sobel(dsm), dsm, weights, rescales=True)

    @classmethod
    def fine(cls, samples: Samples, dsm: Window, span: HeightRange, weights: Weights) -> PublishedEnergy:
        """Equation 4, negated, on bounded and normalised heights and gradients."""
        height = replace(dsm, values=np.clip(dsm.values - span.ground_m, span.lowest_m, span.highest_m))
        gradient = np.minimum(sobel(height).values, GRADIENT_CAP_M) / GRADIENT_CAP_M
        normalised = (height.values - span.lowest_m) / (span.highest_m - span.lowest_m)
        return cls(samples, replace(dsm, values=gradient), replace(dsm, values=normalised), weights, False)

    def terms(self, poses: np.ndarray) -> np.ndarray:
        """The three terms per pose, signed so that more is better."""
        terms = self.samples.terms(poses, self.gradient, self.height)
        if self.rescales:
            terms = (terms - terms.min(axis=0)) / np.maximum(np.ptp(terms, axis=0), 1e-9)
        return terms * SIGNS

    def score(self, poses: np.ndarray) -> np.ndarray:
        return self.terms(poses) @ self.weights


def blurred(dsm: Window, ground_m: float) -> Window:
    """The 5 x 5 Gaussian. The paper has no gaps in its DSMs; here they count as ground."""
    filled = np.where(dsm.valid, dsm.values, np.float32(ground_m))
    return replace(dsm, values=ndimage.gaussian_filter(filled, BLUR_SIGMA_PX, truncate=2 / BLUR_SIGMA_PX))


def sobel(height: Window) -> Window:
    """Gradient magnitude, divided by the kernel's weight so that a sharp step reads as its height."""
    across, along = (ndimage.sobel(height.values, axis) for axis in (0, 1))
    return replace(height, values=np.hypot(across, along) / 4)
