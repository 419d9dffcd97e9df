"""The shift that each block's neighbours favour."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..data.shift_grid import ShiftGrid

NEIGHBOURS = 25  # that vote for a block
NEIGHBOURHOOD_M = 60.0  # a neighbour this far away has half a vote
DISTRICT_VOTES = 3.0  # the district as a whole counts as this many close neighbours
VOTE_SPREAD_M = 1.0  # by which a neighbour's own shift may differ from the shared one
# A voter may be right as it is, or anywhere. Neither says where the others belong, so none has a veto.
STAYING_SHARE = 0.25
STRAY_SHARE = 0.25
STAY_SPREAD_M = 0.3
PEAK_SHARPNESS = 10.0  # log odds from a tally's lowest to its highest, when its peak is centred
PEAK_REACH_M = 1.2  # within which it is
LEAST_PREFERENCE = 1e-3  # log odds; less is rounding


def neighbour_weights(pivots: np.ndarray) -> sparse.csr_matrix:
    """(block, block): how much each other block's vote counts."""
    count = len(pivots)
    distances_m, nearest = cKDTree(pivots).query(pivots, range(1, min(NEIGHBOURS + 1, count) + 1))
    own = np.broadcast_to(np.arange(count)[:, None], nearest.shape)
    weights = (nearest != own) / (1 + (distances_m / NEIGHBOURHOOD_M) ** 2)
    return sparse.csr_matrix((weights.ravel(), (own.ravel(), nearest.ravel())), (count, count), np.float32)


def votes_of(likelihoods: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """(block, north, east): the log likelihood of each block, if its neighbourhood had that shift."""
    staying = np.einsum("bij,ij->b", likelihoods, grid.bell((0, 0), STAY_SPREAD_M)).astype(np.float32)
    following = grid.blurred(likelihoods - 1, VOTE_SPREAD_M) + 1  # beyond the rim, it is at its mean
    following_share = 1 - STAYING_SHARE - STRAY_SHARE
    return np.log(following_share * following + STAYING_SHARE * staying[:, None, None] + STRAY_SHARE)


def favoured_shifts(likelihoods: np.ndarray, weights: sparse.csr_matrix, grid: ShiftGrid) -> np.ndarray:
    """(2, block, 2): by each block's neighbours, and by its whole district. It has no vote itself."""
    votes = votes_of(likelihoods, grid).reshape(len(likelihoods), -1)
    of_district = votes.sum(axis=0) - votes
    of_neighbours = weights @ votes + of_district * (DISTRICT_VOTES / len(votes))
    return favourites(np.array([of_neighbours, of_district]).reshape(-1, *grid.shape), grid).reshape(2, -1, 2)


def favourites(tallies: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """(n, 2): the peaks of (n, north, east) sums of votes; no shift at all where nobody has a preference."""
    lowest = tallies.min(axis=(1, 2), keepdims=True)
    spans = tallies.max(axis=(1, 2), keepdims=True) - lowest
    chances = np.exp(PEAK_SHARPNESS * (tallies - lowest) / np.maximum(spans, LEAST_PREFERENCE))
    return grid.means_near(chances, grid.peaks(tallies), PEAK_REACH_M) * (spans[:, 0] > LEAST_PREFERENCE)
