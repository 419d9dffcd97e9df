"""Labelling by graph cuts, where neighbours pay for differing (alpha expansion on a Potts model)."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

PRECISION = 10_000  # scipy's flows are whole numbers
MAX_SWEEPS = 3  # over all labels; it stops sooner once nothing changes


def smooth_labels(costs: np.ndarray, pairs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Labels that nearly minimise the (node, label) `costs` plus the `weights` of the `pairs` that differ."""
    nodes = np.arange(len(costs))
    labels = costs.argmin(axis=1)

    def energy(trial: np.ndarray) -> float:
        return costs[nodes, trial].sum() + weights @ (trial[pairs[:, 0]] != trial[pairs[:, 1]])

    for _ in range(MAX_SWEEPS if len(pairs) else 0):
        before = labels
        for label in np.unique(labels):
            trial = np.where(_expansion(costs, pairs, weights, labels, label), label, labels)
            labels = trial if energy(trial) < energy(labels) - 1e-9 else labels
        if labels is before:
            break
    return labels


def _expansion(
    costs: np.ndarray, pairs: np.ndarray, weights: np.ndarray, labels: np.ndarray, label: int
) -> np.ndarray:
    """Which nodes had best change to `label`: those on the sink's side of the least cut."""
    count = len(costs)
    first, second = pairs.T
    nodes = np.arange(count)
    source = count
    sink = count + 1
    neither = weights * (labels[first] != labels[second])
    only_second = weights * (labels[first] != label)
    only_first = weights * (labels[second] != label)
    change = costs[:, label] - costs[nodes, labels]
    change = change + np.bincount(first, only_first - neither, count) - np.bincount(second, only_first, count)
    starts = np.concatenate([np.full(count, source), nodes, first])
    ends = np.concatenate([nodes, np.full(count, sink), second])
    capacities = np.concatenate([change.clip(0), (-change).clip(0), only_second + only_first - neither])
    graph = csr_matrix(
        (np.rint(capacities * PRECISION).astype(np.int32), (starts, ends)), shape=(count + 2, count + 2)
    )
    result = maximum_flow(graph, source, sink)
    left = graph - (result.flow if hasattr(result, "flow") else result.residual)  # renamed in scipy 1.8
    return ~np.isin(nodes, breadth_first_order(left > 0, source, return_predecessors=False))
