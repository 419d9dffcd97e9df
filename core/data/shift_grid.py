"""The square of shifts over which a group's chances are kept."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..lazy import lazy

FINEST_STEP_M = 0.25  # the fine search does the rest
COARSEST_STEP_M = 1.5  # a wall's peak is about this wide, and a coarser grid could step over it
USUAL_RADIUS = 24  # steps; beyond it the steps grow
BLUR_REACH = 5.0  # spreads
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

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.axis_m), len(self.axis_m)

    @lazy
    def allowed(self) -> np.ndarray:
        return self.distances_m((0, 0)) <= self.max_shift_m + MARGIN_M

    def distances_m(self, shift: np.ndarray | tuple[float, ...]) -> np.ndarray:
        return np.hypot(self.axis_m - shift[0], self.axis_m[:, None] - shift[1])

    @lazy
    def uniform(self) -> np.ndarray:
        """(north, east): the even distribution over the allowed shifts."""
        return (self.allowed / self.allowed.sum()).astype(np.float32)

    def means(self, values: np.ndarray) -> np.ndarray:
        """(n,): the mean of each of (n, north, east) values over the allowed shifts."""
        return np.tensordot(values, self.uniform, 2)

    def bells(self, centres_m: np.ndarray, spread_m: float) -> np.ndarray:
        """(n, north, east): normal distributions around (n, 2) shifts, no narrower than the grid can hold.

        The share of each that lies beyond the rim is lost.
        """
        spread_m = max(spread_m, 0.6 * self.step_m)
        exponents = np.maximum(-0.5 * ((self.axis_m - centres_m.T[:2, :, None]) / spread_m) ** 2, -30)
        east, north = (np.exp(exponents) * self.step_m / (math.sqrt(math.tau) * spread_m)).astype(np.float32)
        return north[:, :, None] * east[:, None, :]

    def blurred(self, values: np.ndarray, spread_m: float) -> np.ndarray:
        """(..., north, east) values under a normal distribution, with nothing beyond the rim."""
        if not spread_m:
            return values
        matrix = _blur_matrix(len(self.axis_m), round(spread_m / self.step_m, 1))
        return matrix @ (values.reshape(-1, len(matrix)) @ matrix).reshape(values.shape)

    def resampled(self, values: np.ndarray, centres_m: np.ndarray, other: ShiftGrid) -> np.ndarray:
        """(n, north, east) values on another grid, laid around (n, 2) shifts. The rim continues outward."""
        steps = np.clip(
            (centres_m.T[:2, :, None] + other.axis_m) / self.step_m + self.radius, 0, 2 * self.radius
        )
        apart = steps.astype(np.float32)[..., None] - np.arange(len(self.axis_m), dtype=np.float32)
        east, north = np.maximum(1 - np.abs(apart), 0)
        return north @ values @ east.swapaxes(1, 2)

    @lazy
    def shifts_m(self) -> np.ndarray:
        """(north, east, 2): every shift."""
        return np.stack(np.meshgrid(self.axis_m, self.axis_m), axis=-1)

    def cells_of(self, shifts_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns that are nearest to (..., 2) shifts."""
        cells = np.clip(np.rint(shifts_m / self.step_m) + self.radius, 0, 2 * self.radius).astype(np.intp)
        return cells[..., 1], cells[..., 0]

    def modes(self, chances: np.ndarray, width_m: float, reach_m: float) -> np.ndarray:
        """(n, 2): the middle of the weightiest peak of each of (n, north, east) distributions.

        Peaks are compared by their mass at the spread `width_m`. The middle is the mean within `reach_m`.
        """
        masses = self.blurred(chances, width_m) * self.allowed
        peaks_m = self.shifts_m.reshape(-1, 2)[masses.reshape(len(masses), -1).argmax(axis=1)]
        near = chances * self.within(peaks_m, max(reach_m, self.step_m))
        moments = np.column_stack([near.sum(axis=1) @ self.axis_m, near.sum(axis=2) @ self.axis_m])
        return moments / np.maximum(near.sum(axis=(1, 2), dtype=float), 1e-300)[:, None]

    def within(self, shifts: np.ndarray, reach_m: float) -> np.ndarray:
        """(n, north, east): whether each shift of the grid is that close to each of (n, 2) shifts."""
        east, north = np.square(self.axis_m - shifts.T[:2, :, None])
        return east[:, None, :] <= (reach_m**2 + 1e-6) - north[:, :, None]


@lru_cache(256)
def _blur_matrix(size: int, spread_steps: float) -> np.ndarray:
    """On grids this small, two products with a matrix are much faster than a filter."""
    steps = (np.arange(size) - np.arange(size)[:, None]) / max(spread_steps, 0.01)
    matrix = np.exp(-0.5 * steps**2) * (np.abs(steps) < BLUR_REACH)
    return (matrix / matrix[size // 2].sum()).astype(np.float32)
