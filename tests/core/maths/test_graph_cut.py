import itertools

import numpy as np
import pytest

from footprint_aligner.core.maths.graph_cut import smooth_labels


@pytest.mark.parametrize("seed", range(8))
def test_two_labels_reach_the_true_minimum(seed):
    rng, pairs = np.random.default_rng(seed), np.array(list(itertools.combinations(range(7), 2)))
    costs, weights = rng.random((7, 2)), rng.random(len(pairs)) * 0.15

    def energy(labels):
        labels = np.array(labels)
        return costs[range(7), labels].sum() + weights @ (labels[pairs[:, 0]] != labels[pairs[:, 1]])

    least = min(map(energy, itertools.product((0, 1), repeat=7)))
    assert energy(smooth_labels(costs, pairs, weights)) == pytest.approx(least, abs=1e-3)


def test_a_doubtful_node_follows_and_a_sure_one_does_not():
    costs = np.array([[0, 9, 9], [0.3, 0, 9], [0, 9, 9], [9, 9, 0]])
    assert smooth_labels(costs, np.array([[0, 1], [1, 2], [2, 3]]), np.full(3, 0.5)).tolist() == [0, 0, 0, 2]
