"""The roof library, and fitting it to a rectangle of pixels (Gui and Qin 2021, 3.5).

Every type is one formula: the height rises from each side over that side's run, and then stays level.
The runs are searched, and for each choice of them the eaves and the ridge are solved for.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..geometry import Bounds

TYPES = ("flat", "shed", "gable", "hip", "pyramid", "mansard")
FLAT, SHED, GABLE, HIP, PYRAMID, MANSARD = range(len(TYPES))
PARAMETERS = np.array([1, 2.5, 2.5, 3.7, 3, 4.7])  # what each type pays for its freedom
ASYMMETRY = 1.2  # what a ridge off the middle pays besides
COST_PER_PARAMETER = 4.0
SAMPLE_AREA_M2 = 0.5  # pixels within this much roof share their errors
NOISE_M = 0.15  # no fit is taken to be better than this
OUTLIER_M = 2.5
MIN_RISE_M = 0.6
SLOPES = (0.06, 3.5)
MAX_PIXELS = 500


class Sample(NamedTuple):
    """Pixels to fit. Their weights sum to the number of independent measurements."""

    points: np.ndarray
    heights: np.ndarray
    weights: np.ndarray

    def where(self, chosen: np.ndarray) -> Sample:
        return Sample(self.points[chosen], self.heights[chosen], self.weights[chosen])

    def cost_of(self, heights: np.ndarray) -> np.ndarray:
        """Twice the negative log likelihood, by the last axis. An outlier costs a fixed amount."""
        total = self.weights.sum() + 1e-9
        return total * np.log(
            np.minimum(np.square(heights - self.heights), OUTLIER_M**2) @ self.weights / total + NOISE_M**2
        )


@dataclass(frozen=True)
class Roof:
    kind: int
    box: Bounds
    runs: tuple[float, ...]  # from the west, south, east and north; 0 for a side that does not slope
    eaves_z: float
    rise_m: float
    cost: float

    @property
    def planes(self) -> list[np.ndarray]:
        """The roof is the lowest of these: z = plane @ (x, y, 1)."""
        found = [np.array([0, 0, self.eaves_z + self.rise_m])] * (self.kind in (FLAT, MANSARD))
        for side, run in enumerate(self.runs):
            if run:
                plane, slope = np.zeros(3), self.rise_m / run * (1 if side < 2 else -1)
                plane[side % 2], plane[2] = slope, self.eaves_z - slope * self.box[side]
                found.append(plane)
        return found

    def heights(self, points: np.ndarray) -> np.ndarray:
        planes = np.array(self.planes)
        return (points @ planes[:, :2].T + planes[:, 2]).min(axis=1)

    def opened(self, side: int) -> Roof:
        return replace(self, runs=tuple(0.0 if at == side else run for at, run in enumerate(self.runs)))


def _shapes() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each candidate's type, its runs as shares of the box, and its parameters."""
    found: list[tuple[int, tuple[float, ...], float]] = [(FLAT, (0, 0, 0, 0), 0), (PYRAMID, (0.5,) * 4, 0)]
    for turn in (0, 1):
        shapes: list[tuple[int, tuple[float, ...], float]] = [
            (SHED, (0, 1, 0, 0), 0.0),
            (SHED, (0, 0, 0, 1), 0.0),
            (GABLE, (0, 0.5, 0, 0.5), 0.0),
        ]
        shapes += [(GABLE, (0, at, 0, 1 - at), ASYMMETRY) for at in (0.3, 0.4, 0.6, 0.7)]
        shapes += [(HIP, (end, 0.5, end, 0.5), 0.0) for end in (0.1, 0.17, 0.24, 0.31, 0.38)]
        shapes += [(HIP, (a, 0.5, b, 0.5), 0.5) for end in (0.2, 0.4) for a, b in ((end, 0), (0, end))]
        shapes += [(MANSARD, (0, side, 0, side), -0.5) for side in (0.15, 0.25, 0.35)]
        found += [(kind, tuple(np.roll(runs, turn)), extra) for kind, runs, extra in shapes]
    found += [(MANSARD, (a, b, a, b), 0) for a, b in itertools.product((0.12, 0.2, 0.3), repeat=2)]
    kinds, runs, extras = (np.array(each) for each in zip(*found))
    return kinds, runs.astype(float), PARAMETERS[kinds] + extras


_KINDS, _RUNS, _PARAMETERS = _shapes()


def fit_types(sample: Sample, box: Bounds, open_side: int | None = None) -> dict[int, Roof]:
    """The best roof of each type that is possible. A flat one always is."""
    if len(sample.heights) > MAX_PIXELS:
        total, sample = (
            sample.weights.sum(),
            sample.where(np.linspace(0, len(sample.heights) - 1, MAX_PIXELS).astype(np.intp)),
        )
        sample = sample._replace(weights=sample.weights * total / (sample.weights.sum() + 1e-9))
    runs = _RUNS * np.tile(np.subtract(box[2:], box[:2]), 2) * (np.arange(4) != open_side)
    eaves, rises, costs = _solved(sample, box, runs)
    slopes = rises[:, None] / np.where(runs > 0, runs, np.nan)
    is_possible = (
        (rises >= MIN_RISE_M) & ~((slopes < SLOPES[0]) | (slopes > SLOPES[1])).any(axis=1) & runs.any(axis=1)
    )
    costs = np.where(is_possible | (_KINDS == FLAT), costs + COST_PER_PARAMETER * _PARAMETERS, math.inf)
    best: dict[int, Roof] = {}
    for at in np.argsort(costs).tolist():
        if costs[at] < math.inf and (kind := int(_KINDS[at])) not in best:
            best[kind] = Roof(
                kind, box, tuple(runs[at].tolist()), float(eaves[at]), float(rises[at]), float(costs[at])
            )
    return best


def cheapest(roofs: dict[int, Roof]) -> Roof:
    return min(roofs.values(), key=lambda roof: roof.cost)


def _solved(sample: Sample, box: Bounds, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Least squares for all candidates at once, and again with each one's outliers weighed down."""
    inward = np.concatenate([sample.points - box[:2], box[2:] - sample.points], axis=1).T.astype(np.float32)
    per_run = np.divide(1, runs, out=np.zeros_like(runs), where=runs > 0).astype(np.float32)
    shapes = np.ones((len(runs), inward.shape[1]), np.float32)
    for side, sloping in enumerate(runs.T > 0):
        shapes[sloping] = np.minimum(shapes[sloping], per_run[sloping, side, None] * inward[side])
    level = float(np.median(sample.heights))
    heights, given = (sample.heights - level).astype(np.float32), sample.weights.astype(np.float32) + 1e-9
    weights = np.broadcast_to(given / (1 + np.square(heights / (3 * OUTLIER_M))), shapes.shape)
    for scale in (OUTLIER_M * 0.7, OUTLIER_M * 0.3, 0):
        total, weighted = weights.sum(axis=1), weights * shapes
        mean_shape, mean_height = weighted.sum(axis=1) / total, weights @ heights / total
        spread = np.einsum("ij,ij->i", weighted, shapes) / total - mean_shape**2
        rises = np.where(
            spread > 1e-4,
            (weighted @ heights / total - mean_shape * mean_height) / np.maximum(spread, 1e-4),
            0,
        )
        eaves = mean_height - rises * mean_shape
        fitted = eaves[:, None] + rises[:, None] * shapes
        if scale:
            weights = given / np.square(1 + np.square((fitted - heights) / scale))
    return eaves + level, rises, sample._replace(heights=heights).cost_of(fitted)
