"""The coarse registration: which roof each block belongs to, and where else it might belong."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..data.result import SAME_PLACE_M, SURE
from ..data.shift_grid import ShiftGrid
from ..lazy import lazy
from ..maths.chances import softmax
from . import parameters
from .likelihood import Likelihood
from .prior import ANYWHERE, NEIGHBOURHOOD, STAYING, Prior


@dataclass(frozen=True)
class Posterior:
    """Maps are (block, north, east) arrays on the likelihood's grid."""

    likelihood: Likelihood
    prior: Prior
    prior_chances: np.ndarray  # maps
    neighbours_m: np.ndarray  # (block, 2): the whole shift that its neighbourhood favours; NaN for none
    rightly_called: np.ndarray  # (block,): the chance that decoys and contests for a roof were called rightly

    @classmethod
    def of(cls, likelihood: Likelihood, prior: Prior) -> Posterior:
        """The likelihood's exponent is lowered for as long as leave-one-out cross-validation gains by it."""
        first, *lower = parameters.TEMPERINGS
        best = cls._under(replace(likelihood, tempering=first), prior)
        for tempering in lower:
            trial = cls._under(replace(likelihood, tempering=tempering), prior)
            if trial._log_evidence <= best._log_evidence:
                break
            best = trial
        return best

    @classmethod
    def _under(cls, likelihood: Likelihood, prior: Prior) -> Posterior:
        grid = likelihood.grid
        staying = grid.bells(-likelihood.starts, 0)
        predicted = _predicted(likelihood, staying, prior)
        blurred = [grid.blurred(likelihood.ratios, spread_m) for spread_m in parameters.SPREADS_M]
        following = [_expected(values, each) for each in predicted for values in blurred]
        fits = np.column_stack([*following, np.ones(len(staying)), _expected(likelihood.ratios, staying)])
        shares = prior.shares(fits, ANYWHERE, 1).astype(np.float32)

        chances = shares[:, STAYING, None, None] * staying
        chances += shares[:, ANYWHERE, None, None] ** parameters.STRAY_EXPONENT * grid.uniform
        by_spread = shares[:, :ANYWHERE].reshape(len(shares), len(predicted), -1).T
        for spread_m, by_circle in zip(parameters.SPREADS_M, by_spread):
            chances += grid.blurred(np.einsum("cb,cbij->bij", by_circle, predicted), spread_m)
        neighbours_m = likelihood.starts[:, :2] + _modes_m(predicted[NEIGHBOURHOOD], grid)
        neighbours_m[np.ptp(predicted[NEIGHBOURHOOD][:, grid.allowed], axis=1) < grid.uniform.max()] = np.nan
        return cls(likelihood, prior, chances * grid.allowed, neighbours_m, np.ones(len(shares)))

    @property
    def grid(self) -> ShiftGrid:
        return self.likelihood.grid

    @lazy
    def chances(self) -> np.ndarray:
        """Maps that each sum to 1."""
        joint = self.prior_chances * self.likelihood.ratios
        return joint / joint.sum(axis=(1, 2), keepdims=True)

    @lazy
    def shifts_m(self) -> np.ndarray:
        """(block, 2): the middle of the weightiest peak, counted from the start."""
        return _modes_m(self.chances, self.grid)

    @lazy
    def poses(self) -> np.ndarray:
        """(block, 3): the whole move to that peak."""
        rows, columns = self.grid.cells_of(self.shifts_m)
        turns_deg = self.likelihood.turns_deg[np.arange(len(rows)), rows, columns]
        return self.likelihood.starts + np.column_stack([self.shifts_m, turns_deg])

    @lazy
    def peak_shares(self) -> np.ndarray:
        """(block,): how much of the posterior belongs to that peak."""
        return _expected(self.grid.within(self.shifts_m, SAME_PLACE_M), self.chances)

    @lazy
    def presence(self) -> np.ndarray:
        """(block,): the chance that the raster shows the building at all."""
        standing = (1 - parameters.ABSENT_SHARE) * self.likelihood.odds
        shown = _expected(standing / (standing + parameters.ABSENT_SHARE), self.chances)
        return np.minimum(shown, 1) * self.likelihood.is_seen  # rounding can pass 1

    @property
    def is_placed(self) -> np.ndarray:
        """(block,): whether it has clearly found a roof."""
        return self.peak_shares * self.presence > SURE

    @lazy
    def _log_evidence(self) -> float:
        """The log posterior of the exponent, by how well the other blocks predict each block's likelihood."""
        by_block = np.log(_expected(self.likelihood.ratios, self.prior_chances))
        return float(by_block[self.prior.has_say].sum()) + parameters.TEMPERINGS[self.likelihood.tempering]


def _predicted(likelihood: Likelihood, staying: np.ndarray, prior: Prior) -> np.ndarray:
    """(circle, block, north, east): the distribution of the shift that the others in each circle share.

    Each of them may also be right as it is, or be anywhere, so that none has a veto.
    """
    grid = likelihood.grid
    following = grid.blurred(likelihood.ratios - 1, parameters.ALIKE_M) + 1  # beyond the rim it is 1
    dissenting = (1 + _expected(likelihood.ratios, staying)).astype(np.float32)[:, None, None]
    votes = np.log((1 - 2 * parameters.DISSENT_SHARE) * following + parameters.DISSENT_SHARE * dissenting)
    tallies = prior.circles @ votes.reshape(len(votes), -1)
    tallies[:, :, ~grid.allowed.ravel()] = -np.inf
    return softmax(tallies).reshape(-1, *votes.shape)


def _expected(values: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """(block,): the mean of each of (block, north, east) values under its own distribution."""
    return np.einsum("bij,bij->b", values, chances).astype(float)


def _modes_m(chances: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    return grid.modes(chances, parameters.ALIKE_M, SAME_PLACE_M)
