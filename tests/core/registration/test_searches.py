import random

import numpy as np
import pytest

from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.registration import genetic
from footprint_aligner.core.registration.chains import chain_footprints
from footprint_aligner.core.registration.published.grid_search import search_grid
from tests.helpers import footprints_of, house


class Hill:
    def __init__(self, *top):
        self.top, self.batches = top, []

    def score(self, poses):
        self.batches.append(len(poses))
        return -np.sum((poses - self.top) ** 2, axis=1)


def evolve(hill):
    return genetic.search_genetic(hill, Pose(3, 0, 0), Pose(9, 9, 3), np.random.default_rng(1), SILENT)


def test_the_grid_stops_at_the_reach():
    assert search_grid(Hill(20, -4, 0), 10, 3) == (9, -3, 0)


def test_the_genetic_search_finds_the_top_in_batches_and_stalls():
    hill = Hill(7.3, -4.1, 1.2)
    assert evolve(hill) == pytest.approx(hill.top, abs=0.01)
    assert np.median(hill.batches) > 40
    assert len(hill.batches) < genetic.RUNS * genetic.MAX_GENERATIONS / 2


def test_the_genetic_search_keeps_its_bounds_and_leaves_global_generators_alone():
    before = random.getstate(), np.random.get_state()[1].tolist()
    assert evolve(Hill(50, 0, -8)) == pytest.approx((12, 0, -3), abs=0.05)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before


def test_footprints_chain_within_the_gap():
    shapes = [house(38, 0), house(0, 0), house(57.1, 0), house(19, 0)]
    groups = chain_footprints(footprints_of(shapes), 5)
    assert [[member.row for member in group.members] for group in groups] == [[1, 3, 0], [2]]
