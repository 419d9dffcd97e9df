"""The shares of a mixture, by expectation maximisation."""

from __future__ import annotations

import numpy as np

ROUNDS = 30  # from even shares


def responsibilities(fits: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """From (case, kind) likelihoods, the chance that each case is of each kind."""
    weighted = fits * shares
    return weighted / weighted.sum(axis=1, keepdims=True)


def likeliest_shares(
    fits: np.ndarray, prior_counts: np.ndarray, weights: np.ndarray | float = 1.0
) -> np.ndarray:
    """The shares that best explain (case, kind) likelihoods.

    `prior_counts` are imagined cases of each kind, which keep a small scene from proving too much.
    """
    weights = np.broadcast_to(weights, len(fits))
    shares = np.full(len(prior_counts), 1 / len(prior_counts))
    for _ in range(ROUNDS if len(fits) else 1):
        counts = shares * ((weights / (fits @ shares)) @ fits) + prior_counts
        shares = counts / counts.sum()
    return shares
