import numpy as np
import pytest
from scipy.special import expit, softmax

from benchmarks.cue_weights import Examples, fit_cue_weights, regression
from benchmarks.doubt_weights import Examples as Errors
from benchmarks.doubt_weights import fitted_weights
from footprint_aligner.core.estimate.confidence import Doubts
from footprint_aligner.core.evidence import fitted
from tests.helpers import shared


def test_the_regression_finds_the_weights_that_chose_the_truth():
    rng = np.random.default_rng(0)
    terms = rng.normal(size=(4000, 8, 3))
    chances = 0.9 * softmax(terms @ [2, -1, 0], axis=1) + 0.1 / 8
    chosen = [rng.choice(8, p=each) for each in chances]
    first = np.array([np.roll(each, -at, axis=0) for each, at in zip(terms, chosen)])
    assert regression([Examples(first, np.eye(8)[0])]) == pytest.approx([2, -1, 0], abs=0.15)


def test_the_error_model_learns_which_clue_and_which_variance_matter():
    rng = np.random.default_rng(0)
    telling, idle, sizes, others = rng.normal(size=(4, 4000))
    is_lost = rng.random(4000) < expit(2 * telling - 4)
    errors_m = np.hypot(*rng.normal(size=(2, 4000))) * np.where(is_lost, 6, 0.3 * np.exp(sizes / 2))
    clues = {"hazard": {"telling": telling, "idle": idle}}
    doubts = Doubts(
        clues, {"size": np.exp(sizes), "other": np.exp(others)}, np.ones(4000), np.zeros(4000), {}
    )
    found = fitted_weights(
        Errors(doubts, errors_m, np.ones(4000), np.ones(4000, bool)), np.full(4000, 1 / 4000)
    )
    hazard, scale = found["HAZARD_WEIGHTS"]["hazard"], found["SCALE_WEIGHTS"]
    assert (hazard["telling"], hazard["idle"]) == pytest.approx((2, 0), abs=0.4)
    assert scale["size"] > 10 * scale["other"]


def test_the_cues_weights_are_those_that_the_fit_gives():
    shared("scenes")
    for name, weights in fit_cue_weights().items():
        assert getattr(fitted, name) == pytest.approx(weights, abs=0.1), "run `make fit`"
