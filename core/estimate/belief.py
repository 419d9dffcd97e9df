"""The outcome of the coarse search: which roof each block belongs to, and what else it might be."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ..data.shift_grid import ShiftGrid
from ..execution.progress import Progress
from ..lazy import lazy
from .district import District
from .prior import Prior
from .survey import ABSENT_SHARE, Survey

PEAK_WIDTH_M = 1.1  # peaks are compared by their mass at this spread, and not by their height
PEAK_REACH_M = 1.8  # the shift is the posterior's mean within this distance of its peak
SAME_PLACE_M = 2.0  # as in the meaning of `confidence`
CLEAR_CHANCE = 0.8  # from which a block may vouch for a photo or a lean
MISSING_PRESENCE = 0.65  # bare ground takes a building no lower than about this
CHANCE_AGREEMENT = 0.2  # per block: what the outlines of some other place can reach
AGREEMENT_MARGIN = 4.0  # log odds that a district must have beyond that
SUPPORT_SLOPE = 20.0  # log odds per unit of support beyond chance
UNMISTAKABLE_SUPPORT = 2.3  # a block that fits this well needs no others to vouch for it
WHOLE_WEIGHT = 3.0  # of the sides of a small house; a shed or a scrap at the rim fits well anywhere


@dataclass(frozen=True)
class Belief:
    survey: Survey
    prior: Prior
    chances: np.ndarray  # (block, north, east): the posterior
    credences: np.ndarray  # (block,): the chance that this posterior means anything

    @classmethod
    def estimated(cls, district: District, survey: Survey, progress: Progress) -> Belief:
        """With the survey's tempering and the prior that suit this district."""
        prior = Prior.estimated(district, survey, progress)
        survey = replace(survey, tempering=prior.tempering)
        unmistakable = expit((survey.supports - UNMISTAKABLE_SUPPORT) * survey.weights)
        unmistakable *= survey.weights >= WHOLE_WEIGHT
        credences = np.maximum(_credence(survey, prior), unmistakable)
        return cls(survey, prior, prior.posterior(survey, progress).chances, credences)

    def revised(self, log_odds: np.ndarray, credences: np.ndarray, progress: Progress) -> Belief:
        survey = replace(self.survey, log_odds=log_odds)
        return Belief(survey, self.prior, self.prior.posterior(survey, progress).chances, credences)

    @property
    def grid(self) -> ShiftGrid:
        return self.survey.grid

    @lazy
    def poses(self) -> np.ndarray:
        """(block, 3): the middle of each posterior's weightiest peak."""
        grid = self.grid
        peaks = grid.peaks(grid.blurred(self.chances, PEAK_WIDTH_M))
        shifts_m = grid.means_near(self.chances, peaks, PEAK_REACH_M)
        turns_deg = [turns[grid.index_of(shift)] for turns, shift in zip(self.survey.turns_deg, shifts_m)]
        return np.column_stack([shifts_m, turns_deg])

    @lazy
    def peak_shares(self) -> np.ndarray:
        """(block,): how much of the posterior belongs to that peak."""
        return np.sum(self.chances * self.grid.within(self.poses, SAME_PLACE_M), axis=(1, 2), dtype=float)

    @lazy
    def presence(self) -> np.ndarray:
        """(block,): the chance that the raster shows the building at all."""
        standing = (1 - ABSENT_SHARE) * self.survey.odds
        shown = np.einsum("bij,bij->b", self.chances, standing / (standing + ABSENT_SHARE))
        shown = np.minimum(shown, 1)  # rounding can pass it, which would make a likelihood negative
        return shown.astype(float) * self.survey.is_seen

    @lazy
    def is_placed(self) -> np.ndarray:
        """(block,): whether it has clearly found its roof."""
        return self.credences * self.peak_shares * self.presence > CLEAR_CHANCE


def _credence(survey: Survey, prior: Prior) -> float:
    """The chance that the footprints are of this raster at all.

    In a town any outline fits somewhere. So the blocks must agree on their shifts, or else fit better,
    than chance would have it.
    """
    if not survey.is_seen.any():
        return 0.0
    by_agreement = prior.agreement - CHANCE_AGREEMENT * survey.is_seen.sum() - AGREEMENT_MARGIN
    by_support = SUPPORT_SLOPE * (np.average(survey.supports, weights=survey.weights) - 1)
    return float(expit(max(by_agreement, by_support)))
