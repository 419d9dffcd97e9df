"""A smooth field of shifts through control points, any of which may be an outlier."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

NEIGHBOURS = 25  # control points that have a say at one place
REACHES_M = (np.inf, 150.0, 50.0)  # at which a control point has half a vote. The smoothest wins a tie
MEDIAN_ROUNDS = 8  # of Weiszfeld's iteration
AGREEMENT_M = 0.3  # two placings by hand differ by about this much
MOST_MISS_M = 3.0  # a larger miss is another roof, and no worse
CLEAR_GAIN = 2.0  # standard errors, by which a field must beat its rival
SCATTER_M = 1.5  # of shifts around their field, until the control points say otherwise
SCATTER_COUNT = 3  # control points that this guess is worth
RAYLEIGH_MEDIAN = 1.18  # the median distance, in spreads
FAR_M = 400.0  # even the smoothest field fades at about this distance from its control points
LEAST_COVERAGE = 0.5  # with less, the field expects nothing there


class Expectation(NamedTuple):
    shift_m: np.ndarray  # (2,)
    spread_m: float  # each way


@dataclass(frozen=True)
class ControlField:
    places: np.ndarray  # (point, 2)
    values_m: np.ndarray  # (point, 2)
    reach_m: float
    misses_m: np.ndarray  # (point,): of each value from what the other points foresee

    @classmethod
    def fitted(
        cls, places: np.ndarray, values_m: np.ndarray, reaches_m: Sequence[float] = REACHES_M
    ) -> ControlField:
        """With the reach under which the points foresee each other best."""
        distances_m, nearest = cKDTree(places).query(places, range(2, min(NEIGHBOURS + 1, len(places)) + 1))
        fields = []
        for reach_m in reaches_m:
            foreseen_m = _medians(values_m[nearest], distances_m, reach_m)
            fields.append(cls(places, values_m, reach_m, np.hypot(*(values_m - foreseen_m).T)))
        return min(fields, key=lambda field: field.loss)

    def at(self, places: np.ndarray) -> list[Expectation | None]:
        values_m, coverage = self.values_at(places)
        count = len(self.misses_m)
        variance_m2 = count * (np.median(self.misses_m) / RAYLEIGH_MEDIAN) ** 2 + SCATTER_COUNT * SCATTER_M**2
        spread_m = float(np.sqrt(variance_m2 / (count + SCATTER_COUNT)))
        return [
            Expectation(value, spread_m) if covered > LEAST_COVERAGE else None
            for value, covered in zip(values_m, coverage)
        ]

    @property
    def loss(self) -> float:
        return float(_losses(self.misses_m).sum())

    def beats(self, misses_m: np.ndarray) -> bool:
        """Whether it foresees the points clearly better than something with these misses does."""
        gains = _losses(misses_m) - _losses(self.misses_m)
        return bool(gains.mean() > CLEAR_GAIN * gains.std(ddof=1) / np.sqrt(len(gains)))

    def values_at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(n, 2) values, and how far each is borne out by control points within reach, from 0 to 1."""
        ranks = range(1, min(NEIGHBOURS, len(self.places)) + 1)
        distances_m, nearest = cKDTree(self.places).query(places, ranks)
        nearness = np.exp(-0.5 * (distances_m / min(self.reach_m, FAR_M)) ** 2)
        coverage = np.minimum(nearness.sum(axis=1), 1)
        return _medians(self.values_m[nearest], distances_m, self.reach_m), coverage


def _losses(misses_m: np.ndarray) -> np.ndarray:
    return np.clip(misses_m, AGREEMENT_M, MOST_MISS_M)


def _medians(values_m: np.ndarray, distances_m: np.ndarray, reach_m: float) -> np.ndarray:
    """(n, 2) weighted geometric medians of (n, neighbour, 2) values, by Weiszfeld's iteration."""
    votes = 1 / (1 + (distances_m / reach_m) ** 2)
    medians_m = np.median(values_m, axis=1)
    for _ in range(MEDIAN_ROUNDS):
        weights = votes / np.maximum(np.linalg.norm(values_m - medians_m[:, None], axis=2), AGREEMENT_M)
        medians_m = np.einsum("nk,nki->ni", weights, values_m) / weights.sum(axis=1, keepdims=True)
    return medians_m
