"""A group's own survey, weighed with what the other groups say."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ...data.pose import Pose
from ...data.shift_grid import ShiftGrid
from ...evidence import filters
from ...lazy import lazy
from .survey import Survey

RIGHT_WITHIN_M = 2.0
POSITION_NOISE_M = 0.5  # how far a roof may lie from its walls, which no raster can tell
PEAK_WIDTH_M = 1.0
RIVAL_DISTANCE_M = 2.5  # a peak nearer than this to the best is the same candidate


@dataclass(frozen=True)
class Belief:
    grid: ShiftGrid
    survey: Survey
    prior: np.ndarray

    @lazy
    def chances(self) -> np.ndarray:
        chances = self.prior * self.survey.likelihood
        return chances / chances.sum()

    @lazy
    def odds(self) -> float:
        """That the raster shows the building somewhere within reach."""
        return float(np.sum(self.prior * np.exp(self.survey.log_odds))) if self.survey.is_seen else 0.0

    def chance_near(self, pose: Pose) -> float:
        """The chance that the group belongs within `RIGHT_WITHIN_M` of this shift."""
        inside = ndtr((RIGHT_WITHIN_M - self.grid.distances_m(pose)) / POSITION_NOISE_M)
        return float(np.sum(self.chances * inside))

    def best(self, chances: np.ndarray) -> Pose:
        """The middle of the weightiest peak."""
        peak = self.grid.peak(self.grid.blurred(chances, PEAK_WIDTH_M))
        return self._with_turn(self.grid.mean_near(chances, peak, 1.5 * PEAK_WIDTH_M))

    def rival(self, pose: Pose) -> Pose | None:
        """The highest peak of the group's own survey elsewhere, if there is one."""
        shortfall = self.survey.shortfall
        is_peak = (
            (shortfall == filters.spread(np.minimum, shortfall, 1)) & (shortfall < 255) & self.grid.allowed
        )
        is_peak &= self.grid.distances_m(pose) > RIVAL_DISTANCE_M
        return self._with_turn(self.grid.peak(is_peak * (255 - shortfall))) if is_peak.any() else None

    def _with_turn(self, shift: np.ndarray) -> Pose:
        turns = self.survey.turns
        tenths = turns[self.grid.index_of(shift)] if turns.ndim else 0
        return Pose(float(shift[0]), float(shift[1]), int(tenths) / 10)
