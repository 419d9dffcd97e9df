"""Combining what a DSM and an orthophoto say.

The DSM leads, since it shows walls where they stand, and a photo may show roofs leaning. The blocks
that the DSM has placed tell how far the photo is off, and how closely it agrees after that. The photo
then sharpens each block's likelihood by that much, and takes the lead where only it shows a building.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .belief import MISSING_PRESENCE, Belief
from .mixtures import likeliest_shares
from .survey import MOST_LOG_ODDS, Survey
from .votes import favourites

SPREADS_M = (0.4, 1.0, 2.5)  # of the photo's place for a block around the DSM's
CLOSE_KINDS = 2  # the first so many count as agreement; the widest is what leaning roofs give
PRIOR_COUNTS = np.array([0.5, 0.5, 0.2, 1.0])  # blocks that agree at each spread, and that do not agree
CLEAR_ODDS = 20.0  # of a building that the photo shows
MIN_PAIRS = 3  # blocks that both show; fewer say nothing of the photo's offset
TRUSTED_SHARE = 0.6  # of the blocks, that must agree closely for the photo to lead any


@dataclass(frozen=True)
class Agreement:
    offset_m: np.ndarray  # (2,): of the photo from the DSM
    shares: np.ndarray
    pairs: int

    @classmethod
    def between(cls, heights: Belief, photo: Survey) -> Agreement:
        chosen = np.flatnonzero(heights.is_placed & photo.is_seen)
        if len(chosen) < MIN_PAIRS:
            return cls(np.zeros(2), PRIOR_COUNTS / PRIOR_COUNTS.sum(), len(chosen))
        grid = photo.grid
        # Each block's likelihood in the photo, around the place that the DSM gives it.
        around = np.array(
            [grid.sample(photo.likelihoods[at], grid.shifts_m + heights.poses[at, :2]) for at in chosen]
        )
        votes = np.log1p(grid.blurred(around, SPREADS_M[0]))
        (offset_m,) = favourites(votes.sum(axis=0, keepdims=True), grid)
        agreeing = [np.sum(around * grid.bell(offset_m, spread_m), axis=(1, 2)) for spread_m in SPREADS_M]
        shares = likeliest_shares(np.column_stack([*agreeing, np.ones(len(chosen))]), PRIOR_COUNTS)
        return cls(offset_m, shares, len(chosen))

    @property
    def is_trusted(self) -> bool:
        """Given no sign to the contrary."""
        return self.pairs < MIN_PAIRS or self.shares[:CLOSE_KINDS].sum() >= TRUSTED_SHARE

    def fused(self, heights: Belief, photo: Survey) -> tuple[Survey, np.ndarray]:
        """One survey of both, and for each block whether the photo leads."""
        dsm = heights.survey
        grid = dsm.grid
        shifts_m = grid.shifts_m + self.offset_m
        photo_log_odds = np.array([photo.grid.sample(each, shifts_m) for each in photo.log_odds])
        likelihoods = replace(dsm, log_odds=photo_log_odds).likelihoods
        factors = np.full_like(likelihoods, self.shares[-1])
        for share, spread_m in zip(self.shares.tolist(), SPREADS_M):
            factors += share * grid.blurred(likelihoods, spread_m)
        log_odds = dsm.log_odds + np.log(factors)
        log_odds -= np.maximum(log_odds.max(axis=(1, 2), keepdims=True) - MOST_LOG_ODDS, 0)

        is_clear = photo.odds[:, photo.grid.allowed].mean(axis=1) > CLEAR_ODDS
        is_only_in_photo = self.is_trusted & is_clear & (heights.presence < MISSING_PRESENCE)
        leads = photo.is_seen & (~dsm.is_seen | is_only_in_photo)
        log_odds[leads] = photo_log_odds[leads]
        turns_deg = dsm.turns_deg.copy()
        for at in np.flatnonzero(leads):
            turns_deg[at] = photo.grid.sample(photo.turns_deg[at], shifts_m)
        weights = np.where(leads, photo.weights, dsm.weights)
        supports = np.where(leads, photo.supports, dsm.supports)
        return Survey(grid, log_odds, turns_deg, weights, supports), leads
