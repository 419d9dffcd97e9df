"""The square of shifts over which a group's chances are kept."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..lazy import lazy

FINEST_STEP_M = 0.25
COARSEST_STEP_M = 1.5  # a wall's peak is about this wide, and a coarser grid could step over it
USUAL_RADIUS = 24  # steps; beyond it the steps grow
MARGIN_M = 1.0  # beyond the maximum shift, so that a peak at the limit can be told from a slope


@dataclass(frozen=True)
class ShiftGrid:
    """Arrays on it are indexed (north, east), with no shift in the middle."""

    max_shift_m: float
    stride: int  # raster cells per step
    step_m: float

    @classmethod
    def reaching(cls, max_shift_m: float, pixel_m: float) -> ShiftGrid:
        wanted_m = min(max(max_shift_m / USUAL_RADIUS, FINEST_STEP_M), COARSEST_STEP_M)
        stride = max(1, round(wanted_m / pixel_m))
        return cls(max_shift_m, stride, stride * pixel_m)

    @lazy
    def radius(self) -> int:
        return math.ceil((self.max_shift_m + MARGIN_M) / self.step_m - 1e-6)

    @lazy
    def axis_m(self) -> np.ndarray:
        return np.arange(-self.radius, self.radius + 1) * self.step_m

    @lazy
    def allowed(self) -> np.ndarray:
        return self.distances_m((0, 0)) <= self.max_shift_m + MARGIN_M

    def distances_m(self, shift: np.ndarray | tuple[float, ...]) -> np.ndarray:
        return np.hypot(self.axis_m - shift[0], self.axis_m[:, None] - shift[1])

    def bell(self, shift: np.ndarray | tuple[float, ...], spread_m: float) -> np.ndarray:
        """A normal distribution."""
        east, north = (self.bell_1d(np.array(centre), spread_m) for centre in shift[:2])
        return np.outer(north, east)

    def bell_1d(self, centres_m: np.ndarray, spread_m: float) -> np.ndarray:
        values = np.exp(-0.5 * ((self.axis_m - centres_m[..., None]) / max(spread_m, self.step_m / 2)) ** 2)
        return values / values.sum(axis=-1, keepdims=True)

    def blurred(self, values: np.ndarray, spread_m: float) -> np.ndarray:
        spreads = [0] * (values.ndim - 2) + [spread_m / self.step_m] * 2
        return ndimage.gaussian_filter(values, spreads, mode="constant", truncate=3)

    def index_of(self, shift: np.ndarray | tuple[float, ...]) -> tuple[int, int]:
        east, north = (
            min(max(round(metres / self.step_m) + self.radius, 0), 2 * self.radius) for metres in shift[:2]
        )
        return north, east

    def peak(self, values: np.ndarray) -> np.ndarray:
        """The allowed shift with the greatest value."""
        north, east = divmod(int(np.argmax(np.where(self.allowed, values, -np.inf))), len(self.axis_m))
        return self.axis_m[[east, north]]

    def mean_near(self, chances: np.ndarray, shift: np.ndarray, reach_m: float) -> np.ndarray:
        near = chances * (self.distances_m(shift) <= max(reach_m, self.step_m))
        return np.array([near.sum(axis=0) @ self.axis_m, near.sum(axis=1) @ self.axis_m]) / max(
            near.sum(), 1e-300
        )
