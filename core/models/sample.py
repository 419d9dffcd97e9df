"""Pixels to fit a roof to, and how far they can be believed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .quality import DsmQuality
from .tags import Tags

OUTLIER_M = 2.5  # a pixel further from the roof is a tree's, a wall's or the street's
COST_PER_PARAMETER = 4.0  # twice Akaike's, since neighbouring pixels err together


class Sample(NamedTuple):
    points: np.ndarray  # (pixel, 2)
    heights: np.ndarray
    weights: np.ndarray  # their sum is the number of independent measurements
    colours: np.ndarray  # (pixel, band) out of 255; no bands without a photo
    quality: DsmQuality
    tags: Tags

    def where(self, chosen: np.ndarray) -> Sample:
        return self._replace(
            points=self.points[chosen],
            heights=self.heights[chosen],
            weights=self.weights[chosen],
            colours=self.colours[chosen],
        )

    def thinned(self, most: int) -> Sample:
        """With the same weight in all."""
        if len(self.heights) <= most:
            return self
        kept = self.where(np.linspace(0, len(self.heights) - 1, most).astype(np.intp))
        return kept._replace(weights=kept.weights * self.weights.sum() / (kept.weights.sum() + 1e-9))

    def as_shown(self, heights: np.ndarray) -> np.ndarray:
        """(roof, pixel) heights as this DSM would show them."""
        if self.quality.is_sharp:
            return heights
        x, y = (self.points / self.quality.blur_m).T.astype(np.float32)
        kernel = np.exp(-0.5 * (np.square(x - x[:, None]) + np.square(y - y[:, None])))
        return heights @ kernel / kernel.sum(axis=0)

    def cost_of(self, heights: np.ndarray) -> np.ndarray:
        """Twice the negative log likelihood, by the last axis. An outlier costs a fixed amount."""
        total = self.weights.sum() + 1e-9
        squares = np.minimum(np.square(heights - self.heights), OUTLIER_M**2)
        return total * np.log(squares @ self.weights / total + self.quality.error_m**2)


def median(values: np.ndarray) -> float:
    """`np.median` takes ten times as long for one roof's pixels."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def percentiles(ordered: np.ndarray, ranks: Sequence[float]) -> list[float]:
    """Likewise, of values that are sorted."""
    return np.interp(
        [rank / 100 * (len(ordered) - 1) for rank in ranks], np.arange(len(ordered)), ordered
    ).tolist()
