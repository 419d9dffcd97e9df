import numpy as np
import pytest

from footprint_aligner.core.data.shift_grid import ShiftGrid
from footprint_aligner.core.estimate.belief import Belief
from footprint_aligner.core.estimate.survey import MOST_LOG_ODDS, Survey


def test_rounding_makes_no_building_more_than_certain():
    grid = ShiftGrid.reaching(10, 0.5)
    chances = np.random.default_rng(1).random((200, *grid.shape), np.float32) ** 20
    chances /= chances.sum(axis=(1, 2), keepdims=True)
    ones = np.ones(len(chances))
    survey = Survey(grid, np.full_like(chances, MOST_LOG_ODDS), np.zeros_like(chances), ones, ones)
    presence = Belief(survey, None, chances, ones).presence
    assert presence == pytest.approx(ones, abs=1e-5)
    assert presence.max() <= 1
