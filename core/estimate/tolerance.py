"""How far edges lie from their sides in this district.

Eaves, the fattening of stereo matching and careless drawing all show here. Opposite sides tell them
from a shift, which moves one edge outward and the other inward.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..execution.progress import Progress
from ..maths.chances import log_sum_exp, softmax
from .profiles import EDGES_M, FINE, Profiles, over_edges, over_sides_and_moves

FIRST_SPREAD_M = 0.6  # of edges around their sides: between a sharp raster's and a stereo DSM's
FIRST_WRONG_SHARE = 0.15  # of sides, likewise before any evidence
PRIOR_SIDES = 3.0  # imagined sides that keep to the first guess
PRIOR_WRONG_SIDES = 8.0  # and to that share
COARSE_SPREAD_M = 1.2  # how far the right shift lies from the coarse one
SAMPLE_SIDES = 1500  # more would fix these few numbers no better
ROUNDS = 12  # of expectation maximisation
QUARTILES_PER_SPREAD = 1.35  # of a normal distribution

NEAR_COARSE = -0.5 * (FINE.distances_m((0, 0)).ravel() / COARSE_SPREAD_M).astype(np.float32) ** 2


@dataclass(frozen=True)
class Tolerance:
    chances: np.ndarray  # (edge,): of a side's edge lying at each of `EDGES_M`
    wrong_share: float  # of sides, whose edge is missing or anywhere

    @classmethod
    def estimated(
        cls, profiles: Profiles, trust: np.ndarray, swell_m: float, progress: Progress
    ) -> Tolerance:
        """By expectation maximisation. `trust` is the chance that each block is on its own roof."""
        stride = -(-len(profiles) // SAMPLE_SIDES)
        sample = profiles[profiles.owners % stride == 0] if stride > 1 else profiles
        weights = trust[::stride][sample.owners, None]
        guess = softmax(-0.5 * ((EDGES_M - swell_m) / FIRST_SPREAD_M) ** 2)
        tolerance = cls(guess, FIRST_WRONG_SHARE)
        turns = log_sum_exp(tolerance.log_likelihoods(sample) + NEAR_COARSE, axis=2).argmax(axis=0)
        odds = sample.at_turns(turns)
        for _ in range(ROUNDS):
            progress.check()
            per_move = tolerance._likelihoods(odds, sample)
            moves = sample.per_move(softmax(sample.per_shift(np.log(per_move)) + NEAR_COARSE, axis=1))
            blame = weights * moves / per_move
            edges = (1 - tolerance.wrong_share) * tolerance.chances * over_sides_and_moves(odds, blame)
            wrong = tolerance.wrong_share * np.sum(blame * sample.mean_odds)
            imagined_wrong = PRIOR_WRONG_SIDES * FIRST_WRONG_SHARE
            wrong_share = (wrong + imagined_wrong) / (wrong + edges.sum() + PRIOR_WRONG_SIDES)
            edges += PRIOR_SIDES * guess
            tolerance = cls(edges / edges.sum(), float(wrong_share))
        return tolerance

    @property
    def swell_m(self) -> float:
        """How far outside its side an edge usually lies."""
        return self._quantile_m(0.5)

    @property
    def spread_m(self) -> float:
        return (self._quantile_m(0.75) - self._quantile_m(0.25)) / QUARTILES_PER_SPREAD

    def log_likelihoods(self, profiles: Profiles) -> np.ndarray:
        """(turn, block, shift)."""
        per_move = (self._likelihoods(odds, profiles) for odds in profiles.odds.swapaxes(0, 1))
        return np.array([profiles.per_shift(np.log(each)) for each in per_move])

    def _likelihoods(self, odds: np.ndarray, profiles: Profiles) -> np.ndarray:
        """From (side, step) odds, (side, move)."""
        near = over_edges(odds, self.chances)
        return (1 - self.wrong_share) * near + self.wrong_share * profiles.mean_odds

    def _quantile_m(self, share: float) -> float:
        return float(np.interp(share, np.cumsum(self.chances) - self.chances / 2, EDGES_M))
