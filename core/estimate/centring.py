"""Centring an outline that is too short, too wide or lacks a wing.

The other steps let a wrong side say nothing, which would leave the outline snapped to its right sides.
Where the raster clearly shows a side's edge further off than it could misplace it, the outline is
wrong, and the block moves so that its sides share the difference.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..maths.chances import softmax
from .profiles import EDGES_M, Profiles, over_edges, over_moves
from .tolerance import Tolerance

WRONG_SPREAD_M = 2.0  # of a wrong side from its edge
NOISE_SPREADS = 4.0  # an edge within about this many times the raster's noise is where its side says
SHARPNESS = 2.0  # of the log odds: they were fitted to edges that scatter, which the tolerance now covers
CLEAR_SHARE = 0.45  # of the usual edge's log odds, that a stray edge needs to be believed
LEAST_ODDS = 1e-14  # which keeps their sharpened values well within single precision
STEADYING_M = 1.0  # of imagined wall each way, for blocks whose sides are all parallel


class Misfit(NamedTuple):
    centring_m: np.ndarray  # (block, 2): the shift that shares it out
    unseen: np.ndarray  # (side,): the chance that it shows no edge


def misfit_of(
    profiles: Profiles, tolerance: Tolerance, noise_m: float, turns: np.ndarray, chances: np.ndarray
) -> Misfit:
    """Given the turn of each block, and the (block, shift) posterior of its fine shift."""
    residuals_m = EDGES_M - tolerance.swell_m
    outline_errors_m = residuals_m * -np.expm1(-0.5 * (residuals_m / (NOISE_SPREADS * noise_m)) ** 2)
    stray = softmax(-0.5 * (residuals_m / WRONG_SPREAD_M) ** 2)
    prior = (1 - tolerance.wrong_share) * tolerance.chances + tolerance.wrong_share * stray
    odds = np.maximum(profiles.at_turns(turns), LEAST_ODDS) ** SHARPNESS
    no_edge = tolerance.wrong_share * _clear_odds(profiles)[:, None]
    weights = profiles.per_move(chances) / (over_edges(odds, prior) + no_edge)
    edges = over_moves(odds, weights) * prior
    centring_m = _least_squares_shifts(profiles, edges @ outline_errors_m)
    return Misfit(centring_m, 1 - edges.sum(axis=1))


def _clear_odds(profiles: Profiles) -> np.ndarray:
    """(side,): of an edge that is just clear enough, on the scale of the profiles' odds."""
    weights = np.sqrt(profiles.lengths_m)
    usual = np.median(profiles.peaks / weights) * weights
    return np.exp(np.clip(SHARPNESS * (CLEAR_SHARE * usual - profiles.peaks), -30, 30))


def _least_squares_shifts(profiles: Profiles, outward_m: np.ndarray) -> np.ndarray:
    """(block, 2): the shifts that best move each side this far outward."""
    weighted = profiles.normals * profiles.lengths_m[:, None]
    normal_matrices = profiles.per_block(weighted[:, :, None] * profiles.normals[:, None])
    pulls = profiles.per_block(weighted * outward_m[:, None])
    return np.linalg.solve(normal_matrices + STEADYING_M * np.eye(2), pulls[..., None])[..., 0]
