import numpy as np
import pytest
from scipy.special import softmax

from benchmarks.cue_weights import Examples, fit_cue_weights, regression
from footprint_aligner.core.evidence import fitted
from tests.helpers import shared


def test_the_regression_finds_the_weights_that_chose_the_truth():
    rng = np.random.default_rng(0)
    terms = rng.normal(size=(4000, 8, 3))
    chances = 0.9 * softmax(terms @ [2, -1, 0], axis=1) + 0.1 / 8
    chosen = [rng.choice(8, p=each) for each in chances]
    first = np.array([np.roll(each, -at, axis=0) for each, at in zip(terms, chosen)])
    assert regression([Examples(first, np.eye(8)[0])]) == pytest.approx([2, -1, 0], abs=0.15)


def test_the_cues_weights_are_those_that_the_fit_gives():
    shared("scenes")
    for name, weights in fit_cue_weights().items():
        assert getattr(fitted, name) == pytest.approx(weights, abs=0.1), "run `make fit`"
