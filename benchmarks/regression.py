"""Logistic regression on named clues."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import optimize
from scipy.special import expit

RIDGE = 0.3  # on the squared weights, where the examples count 1 each on average


def logistic_weights(
    clues: Mapping[str, np.ndarray], targets: np.ndarray, counts: np.ndarray
) -> dict[str, float]:
    """By name, with a "constant". The targets are shares from 0 to 1, weighted by `counts`."""
    inputs = np.column_stack([np.ones(len(targets)), *clues.values()])
    counts = counts / counts.mean()

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_odds = inputs @ weights
        misfit = counts @ (np.logaddexp(0, log_odds) - targets * log_odds)
        slope = inputs.T @ (counts * (expit(log_odds) - targets))
        return misfit + RIDGE * weights @ weights / 2, slope + RIDGE * weights

    best = optimize.minimize(loss, np.zeros(inputs.shape[1]), jac=True)
    return dict(zip(["constant", *clues], best.x.round(3).tolist()))
