import numpy as np
import pytest

from footprint_aligner.core.data.shift_grid import ShiftGrid
from footprint_aligner.core.estimate.likelihood import MOST_LOG_ODDS, Likelihood
from footprint_aligner.core.estimate.posterior import Posterior


def test_rounding_makes_no_building_more_than_certain():
    grid = ShiftGrid.reaching(10, 0.5)
    prior = np.random.default_rng(1).random((200, *grid.shape), np.float32) ** 20
    ones = np.ones(len(prior))
    likelihood = Likelihood(grid, None, np.full_like(prior, MOST_LOG_ODDS), None, ones, None)
    presence = Posterior(likelihood, None, prior, None, ones).presence
    assert presence == pytest.approx(ones, abs=1e-5)
    assert presence.max() <= 1
