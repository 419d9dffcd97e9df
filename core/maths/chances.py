"""Sums of chances that are kept as logarithms. scipy's are slow on small arrays and on tiny values."""

from __future__ import annotations

import numpy as np

LEAST_LOG = -60.0  # against the largest: less adds nothing, and processors are slow near underflow


def log_sum_exp(values: np.ndarray, axis: int) -> np.ndarray:
    peaks = values.max(axis=axis, keepdims=True)
    return np.log(_exp(values - peaks).sum(axis=axis)) + peaks.squeeze(axis)


def softmax(values: np.ndarray, axis: int = -1) -> np.ndarray:
    chances = _exp(values - values.max(axis=axis, keepdims=True))
    chances /= chances.sum(axis=axis, keepdims=True)
    return chances


def _exp(values: np.ndarray) -> np.ndarray:
    return np.exp(np.maximum(values, LEAST_LOG, out=values), out=values)
