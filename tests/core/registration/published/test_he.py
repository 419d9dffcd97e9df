import numpy as np
import pytest
from shapely import affinity

from footprint_aligner.core.data.settings import Settings
from tests.helpers import dsm_of, groups_of, house, register, table_of

HALL = house(30, 40, 40, 20)
MISPLACED = affinity.translate(affinity.rotate(HALL, 2), 5, -3.5)


def fits(shapes, dsm, **settings):
    return groups_of(register(table_of(shapes), dsm, Settings(method="published", **settings)))


def test_a_planted_error_comes_back_with_the_opposite_sign():
    (fit,) = fits([MISPLACED], dsm_of([HALL]))
    assert fit.pose[:2] == pytest.approx((-5, 3.5), abs=0.5)
    assert fit.pose.rotation_deg == pytest.approx(-2, abs=1)  # under a pixel at the corners
    assert fit.scores[1] > fit.scores[0]


def test_the_seed_alone_decides_the_result():
    shapes, dsm = [MISPLACED, house(8, 8)], dsm_of([HALL, house(10, 10)])
    first, again, other = (
        [f.pose for f in fits(shapes, dsm, seed=s, workers=w)] for s, w in ((1, 1), (1, 2), (2, 1))
    )
    assert first == again != other


def test_groups_without_heights_stay_and_are_flagged():
    dsm = dsm_of([house(82, 40)])
    dsm.values[:, :160] = np.nan
    found = fits([HALL, house(500, 0)], dsm)
    assert [(fit.pose, fit.flag) for fit in found] == [((0, 0, 0), "no_data"), ((0, 0, 0), "outside")]


def test_a_move_onto_another_footprint_is_flagged():
    found = fits([house(31, 40), house(40, 55)], dsm_of([house(35, 47)]))
    assert [fit.flag for fit in found] == ["overlap", "overlap"]
