"""How this district's blocks err, estimated from the blocks themselves.

A block's shift is of one of these kinds: none, its neighbours' or its district's at one of several
spreads, anything, or tied to the block beside it. Scattered errors thus switch the neighbours off, and a
source that is already right pulls its part of the layer towards staying.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..data.shift_grid import ShiftGrid
from ..execution.progress import Progress
from .district import District
from .mixtures import likeliest_shares, responsibilities
from .survey import Survey
from .ties import Posterior, Ties
from .votes import STAY_SPREAD_M, favoured_shifts, neighbour_weights

SPREADS_M = (0.35, 0.8, 1.6, 3.0)  # of a block's shift around the favoured one
STAYING = 0  # the kinds, as columns; those between follow the neighbours
ANYWHERE = -1
PRIOR_COUNTS = np.array([0.1, *[0.05] * 2 * len(SPREADS_M), 1.0])  # imagined blocks of each kind
SOURCE_VOTES = 3.0  # the district's share of staying blocks counts as this many neighbours
# Where most blocks agree, one that fits far away has often found another building. So the share that
# goes anywhere is raised to this power, which hardly changes a scene of scattered errors.
STRAY_EXPONENT = 1.6
TIE_COUNTS = np.array([0.5, 0.5])  # imagined blocks that are tied, and that are not
FIRST_TIED_SHARE = 0.5  # of linked blocks, before any evidence
TIE_ROUNDS = 2  # of estimating that share and the others in turn
# The cues were fitted to true outlines. Poor ones fit other roofs as well as their own, and then the
# log odds must count for less. Each tempering has a log prior, which decides where the neighbours cannot.
TEMPERINGS = {1.0: 0.0, 0.7: -1.5, 0.5: -3.0}


@dataclass(frozen=True)
class Prior:
    grid: ShiftGrid
    tempering: float  # of the survey
    favoured_m: np.ndarray  # (2, block, 2): the shift that the neighbours favour, and the district
    shares: np.ndarray  # (block, kind)
    ties: Ties
    tied_share: float
    agreement: float  # the log of how much better the others foresee the blocks than chance would

    @classmethod
    def estimated(cls, district: District, survey: Survey, progress: Progress) -> Prior:
        grid = survey.grid
        weights = neighbour_weights(district.pivots)
        favoured_m = favoured_shifts(survey.likelihoods, weights, grid)
        tempered = [replace(survey, tempering=each) for each in TEMPERINGS]
        evidences = [_log_evidence(each, favoured_m) for each in tempered]
        survey = tempered[np.argmax(evidences)]
        fits = _fits(survey.likelihoods, favoured_m, grid)
        shares = _local_shares(fits, survey.is_seen.astype(float), weights)
        prior = cls(
            grid, survey.tempering, favoured_m, shares, Ties.of(district), FIRST_TIED_SHARE, max(evidences)
        )
        for _ in range(TIE_ROUNDS if prior.ties.children else 0):
            posterior = prior.posterior(survey, progress)
            fits = _fits(posterior.likelihoods, favoured_m, grid)
            shares = _local_shares(fits, survey.is_seen * (1 - posterior.tied), weights)
            tied = posterior.tied[prior.ties.children]
            tie_fits = np.column_stack([tied / prior.tied_share, (1 - tied) / (1 - prior.tied_share)])
            tied_share = float(likeliest_shares(tie_fits, TIE_COUNTS)[0])
            prior = replace(prior, shares=shares, tied_share=tied_share)
        return prior

    def chances(self) -> np.ndarray:
        """(block, north, east), for a block that is not tied."""
        grid = self.grid
        shares = self.shares[:, :, None, None].astype(np.float32)
        chances = shares[:, STAYING] * grid.bell((0, 0), STAY_SPREAD_M).astype(np.float32)
        chances += shares[:, ANYWHERE] / np.float32(grid.allowed.sum())
        east, north = _following(self.favoured_m, grid)
        chances += (north * shares[:, 1:ANYWHERE, 0]).swapaxes(1, 2) @ east
        chances *= grid.allowed
        return chances / chances.sum(axis=(1, 2), keepdims=True)

    def posterior(self, survey: Survey, progress: Progress) -> Posterior:
        return self.ties.posterior(survey.likelihoods, self.chances(), self.tied_share, self.grid, progress)


def _following(favoured_m: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """(axis, block, kind, step): the normal distribution of each kind that follows others."""
    bells = [grid.bell_1d(centres_m.T, spread_m) for centres_m in favoured_m for spread_m in SPREADS_M]
    return np.stack(bells, axis=2).astype(np.float32)


def _fits(likelihoods: np.ndarray, favoured_m: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """(block, kind): how well each kind of shift explains each block's likelihoods."""
    east, north = _following(favoured_m, grid)
    following = np.sum((north @ likelihoods) * east, axis=2)
    staying = np.tensordot(likelihoods, grid.bell((0, 0), STAY_SPREAD_M), 2)
    return np.column_stack([staying, following, likelihoods[:, grid.allowed].mean(axis=1)])


def _log_evidence(survey: Survey, favoured_m: np.ndarray) -> float:
    """How well the others foresee each block's likelihoods, under the survey's tempering."""
    fits = _fits(survey.likelihoods, favoured_m, survey.grid)
    return float(np.log(fits @ likeliest_shares(fits, PRIOR_COUNTS)).sum()) + TEMPERINGS[survey.tempering]


def _local_shares(fits: np.ndarray, counts: np.ndarray, weights: sparse.csr_matrix) -> np.ndarray:
    """(block, kind). Sources come in patches, so the share that stays is taken from the neighbours."""
    overall = likeliest_shares(fits, PRIOR_COUNTS, counts)
    stays = responsibilities(fits, overall)[:, STAYING]
    votes_to_stay = weights @ (counts * stays) + SOURCE_VOTES * overall[STAYING]
    staying = votes_to_stay / (weights @ counts + SOURCE_VOTES)
    shares = np.outer((1 - staying) / (1 - overall[STAYING]), overall)
    shares[:, STAYING] = staying
    shares[:, ANYWHERE] *= overall[ANYWHERE] ** (STRAY_EXPONENT - 1)
    return shares
