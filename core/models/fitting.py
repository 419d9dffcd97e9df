"""Fitting the library's roofs to a rectangle of pixels.

The runs are searched, and for each choice of them the eaves and the ridge are solved for.
"""

from __future__ import annotations

import math

import numpy as np

from ..maths.geometry import Bounds
from .library import CANDIDATES, FLAT, MIN_RISE_M, SLOPES, Roof
from .priors import prior_costs, usual_rises
from .sample import OUTLIER_M, Sample, median

MAX_PIXELS = 500  # more fix a library roof's few parameters no better
OUTLIER_SCALES_M = (OUTLIER_M * 0.7, OUTLIER_M * 0.3)  # of the rounds that weigh outliers down
LEAST_SPREAD = 1e-4  # of a shape over the pixels, for it to have a rise
FATTENING_PER_BLUR = 0.75  # stereo matching favours the higher of two surfaces within its window


def fit_types(sample: Sample, box: Bounds, open_side: int | None = None) -> dict[int, Roof]:
    """The best roof of each type that is possible. A flat one always is."""
    sample = sample.thinned(MAX_PIXELS)
    runs = CANDIDATES.runs * np.tile(np.subtract(box[2:], box[:2]), 2) * (np.arange(4) != open_side)
    eaves, rises, costs = _solved(sample, _shapes(sample, box, runs), runs)
    slopes = rises[:, None] / np.where(runs > 0, runs, np.nan)
    is_pitched = (rises >= MIN_RISE_M) & runs.any(axis=1)
    is_possible = is_pitched & ~((slopes < SLOPES[0]) | (slopes > SLOPES[1])).any(axis=1)
    costs = np.where(is_possible | (CANDIDATES.kinds == FLAT), costs + prior_costs(sample, box), math.inf)
    best: dict[int, Roof] = {}
    for at in np.argsort(costs).tolist():
        if costs[at] < math.inf and (kind := int(CANDIDATES.kinds[at])) not in best:
            best[kind] = Roof(
                kind, box, tuple(runs[at].tolist()), float(eaves[at]), float(rises[at]), float(costs[at])
            )
    return best


def cheapest(roofs: dict[int, Roof]) -> Roof:
    return min(roofs.values(), key=lambda roof: roof.cost)


def _shapes(sample: Sample, box: Bounds, runs: np.ndarray) -> np.ndarray:
    """(candidate, pixel): from 0 at the eaves to 1 at the top, as the DSM would show it."""
    inward_m = np.concatenate([sample.points - box[:2], box[2:] - sample.points], axis=1).T.astype(np.float32)
    inward_m += FATTENING_PER_BLUR * sample.quality.blur_m
    per_run = np.divide(1, runs, out=np.zeros_like(runs), where=runs > 0)
    rising = np.stack([per_run.T, runs.T == 0], axis=2).astype(
        np.float32
    )  # a side that does not slope is at 1
    shapes = (rising @ np.stack([inward_m, np.ones_like(inward_m)], axis=1)).min(axis=0, initial=1)
    return sample.as_shown(shapes)


def _solved(
    sample: Sample, shapes: np.ndarray, runs: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Eaves, rises and costs, by least squares for all candidates at once, with outliers weighed down."""
    usual_m, precisions = usual_rises(sample, runs)
    pull = precisions * sample.quality.error_m**2
    level = median(sample.heights)
    heights = (sample.heights - level).astype(np.float32)
    given = sample.weights.astype(np.float32) + 1e-9
    weights = (given / (1 + np.square(heights / (3 * OUTLIER_M))))[None]
    powers = np.column_stack([np.ones_like(heights), heights])
    for scale_m in (*OUTLIER_SCALES_M, None):
        total, height_sums = (weights @ powers).T
        weighted = weights * shapes
        mean_shape, mean_product = (weighted @ powers).T / total
        mean_height = height_sums / total
        spread = np.einsum("ij,ij->i", weighted, shapes) / total - mean_shape**2
        covariance = mean_product - mean_shape * mean_height
        rises = (covariance + pull / total * usual_m) / np.maximum(spread + pull / total, LEAST_SPREAD)
        rises = np.where(spread > LEAST_SPREAD, rises, 0).astype(np.float32)
        eaves = mean_height - rises * mean_shape
        fitted = rises[:, None] * shapes
        fitted += eaves[:, None]
        if scale_m:
            fitted -= heights
            weights = _without_outliers(given, fitted, max(scale_m, 2 * sample.quality.error_m))
    used_freedom = (pull > 0) * np.log1p(total * spread.clip(0) / (pull + 1e-9))
    of_rises = precisions * np.square(rises - usual_m) + used_freedom
    return eaves + level, rises, sample._replace(heights=heights).cost_of(fitted) + of_rises


def _without_outliers(weights: np.ndarray, residuals_m: np.ndarray, scale_m: float) -> np.ndarray:
    """Geman and McClure's weights, in place of the (candidate, pixel) residuals."""
    damping = np.square(residuals_m, out=residuals_m)
    damping += scale_m**2
    return np.divide(weights * np.float32(scale_m**4), np.square(damping, out=damping), out=damping)
