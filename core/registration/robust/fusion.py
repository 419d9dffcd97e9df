"""Combining what a DSM and an orthophoto say.

The DSM leads, since it shows walls where they stand, and a photo may show roofs leaning. The groups
that both see clearly tell how far the photo is off, and how closely it agrees after that. For each group
the photo then sharpens the DSM's survey by that much, and takes the lead where only it sees a building.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...data.shift_grid import ShiftGrid
from ...data.summary import shift_in_words
from .consensus import likeliest_shares
from .stretches import LUCK
from .survey import Survey, shortfall_of

SPREADS_M = (0.4, 1.0)
IMAGINED = np.array([0.5, 0.5, 1.0])  # groups that agree at each spread, and that do not agree
CLEAR_ODDS = 20.0
CLEAR_CHANCE = 0.8
MIN_PAIRS = 3
NOTABLE_M = 1.0
TRUSTED_SHARE = 0.6


@dataclass(frozen=True)
class Agreement:
    offset_m: tuple[float, float]  # of the photo from the DSM
    shares: np.ndarray
    pairs: int

    @classmethod
    def between(
        cls, heights: Sequence[Survey], grid: ShiftGrid, photos: Sequence[Survey], photo_grid: ShiftGrid
    ) -> Agreement:
        peaks = [
            (_clear_peak(one, grid), _clear_peak(other, photo_grid)) for one, other in zip(heights, photos)
        ]
        gaps = np.reshape(
            [other - one for one, other in peaks if one is not None and other is not None], (-1, 2)
        )
        offset = np.median(gaps, axis=0) if len(gaps) >= MIN_PAIRS else np.zeros(2)
        squares = np.square(gaps - offset).sum(axis=1)
        fits = [np.exp(-0.5 * squares / spread**2) / (2 * spread**2) for spread in SPREADS_M]
        shares = likeliest_shares(
            np.column_stack([*fits, np.full(len(gaps), grid.max_shift_m**-2)]), IMAGINED
        )
        return cls((float(offset[0]), float(offset[1])), shares, len(gaps))

    @property
    def is_trusted(self) -> bool:
        """Given no sign to the contrary."""
        return self.pairs < MIN_PAIRS or self.shares[:-1].sum() >= TRUSTED_SHARE

    @property
    def warnings(self) -> list[str]:
        if not self.is_trusted:
            return ["The orthophoto often disagrees with the DSM, as if roofs lean, and counts for little."]
        if np.hypot(*self.offset_m) > NOTABLE_M:
            return [f"The orthophoto lies {shift_in_words(*self.offset_m)} of the DSM, which was followed."]
        return []

    def fused(self, height: Survey, grid: ShiftGrid, photo: Survey, photo_grid: ShiftGrid) -> Survey:
        if not photo.is_seen:
            return height
        east, north = ((grid.axis_m + each) / photo_grid.step_m + photo_grid.radius for each in self.offset_m)
        cells = np.meshgrid(north, east, indexing="ij")
        log_odds = ndimage.map_coordinates(photo.log_odds, cells, order=1, mode="nearest")
        if not height.is_seen or (
            self.is_trusted and _mean_odds(height, grid) < 1 and _mean_odds(photo, photo_grid) > CLEAR_ODDS
        ):
            turns = (
                ndimage.map_coordinates(photo.turns, cells, order=0, mode="nearest")
                if photo.turns.ndim
                else photo.turns
            )
            return replace(
                _with_odds(height, log_odds, grid, photo.weight), turns=turns, is_seen=True, source=1
            )
        likelihood = np.exp(log_odds) + 1
        factor = likelihood / likelihood[grid.allowed].mean()
        factor = (
            sum(share * grid.blurred(factor, spread) for share, spread in zip(self.shares, SPREADS_M))
            + self.shares[-1]
        )
        return _with_odds(height, height.log_odds + np.log(factor), grid, height.weight)


def _with_odds(survey: Survey, log_odds: np.ndarray, grid: ShiftGrid, weight: float) -> Survey:
    top = float(log_odds[grid.allowed].max())
    return replace(survey, support=top + LUCK * weight, shortfall=shortfall_of(log_odds, top), weight=weight)


def _mean_odds(survey: Survey, grid: ShiftGrid) -> float:
    return float(np.exp(survey.log_odds[grid.allowed]).mean())


def _clear_peak(survey: Survey, grid: ShiftGrid) -> np.ndarray | None:
    chances = survey.likelihood * grid.allowed
    peak = grid.peak(chances)
    is_sharp = chances[grid.distances_m(peak) <= NOTABLE_M].sum() > CLEAR_CHANCE * chances.sum()
    return (
        grid.mean_near(chances, peak, NOTABLE_M)
        if is_sharp and _mean_odds(survey, grid) > CLEAR_ODDS
        else None
    )
