from contextlib import closing

import numpy as np
import pytest

from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.errors import CannotFix
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.review.refit import refit
from footprint_aligner.core.review.review import Review
from tests.helpers import house, planted_run, records, table_of

STREET = [house(30 * (n % 10), 30 * (n // 10)) for n in range(40)]
FOUND = Pose(3, -2, 0)


@pytest.fixture
def path(tmp_path):
    return planted_run(table_of(STREET), tmp_path / "run.gpkg", FOUND)


def shifts(path, group_ids):
    by_group = {row["group_id"]: (row["shift_x_m"], row["shift_y_m"]) for row in records(path)}
    return np.array([by_group[each] for each in group_ids])


def test_a_shared_correction_is_passed_on_in_one_step_that_decides_nothing(path):
    review = Review(path)
    for group_id in range(10, 22, 2):
        review.move(group_id, Pose(4.5, -1))
    review.move(30, Pose(-6, 5))  # a slip
    review.reject([31])
    before = records(path)
    assert len(refit(review).moves_m) == 32
    assert shifts(path, [1, 11, 40, 31]) == pytest.approx(np.array([(4.5, -1)] * 3 + [(3, -2)]), abs=0.1)
    assert [row["status"] for row in records(path)] == [row["status"] for row in before]
    assert "nothing moved" in str(refit(review))
    Review(path).undo()
    assert records(path) == before


def test_corrections_that_have_nothing_in_common_move_nothing(path):
    review = Review(path)
    for group_id, error in zip(range(10, 30), np.random.default_rng(0).normal(0, 3, (20, 2))):
        review.move(group_id, Pose(*(error + FOUND[:2])))
    refit(review)
    assert (shifts(path, range(30, 41)) == FOUND[:2]).all()


def test_a_doubtful_group_far_from_its_neighbours_shift_joins_them_and_stays_doubtful(path):
    with closing(geopackage.connect(path)) as db, db:
        db.execute("UPDATE groups SET shift_x_m = -5 WHERE group_id IN (2, 40)")  # 20% and 100% sure
    review = Review(path)
    review.accept(range(10, 30))
    before = [row["confidence"] for row in records(path)]
    assert len(refit(review).moves_m) == 1
    state = Review(path).groups[2]
    assert state.pose == pytest.approx(FOUND, abs=0.1)
    assert (state.flag, records(path)[state.members[0] - 1]["confidence"]) == ("ambiguous", state.confidence)
    assert 0.5 < state.confidence < 0.8
    Review(path).undo()
    assert [row["confidence"] for row in records(path)] == before


def test_it_needs_something_to_learn_from(path):
    review = Review(path)
    review.accept([1, 2])
    with pytest.raises(CannotFix, match="at least 3 groups"):
        refit(review)


def test_a_correction_of_one_neighbourhood_stays_there(tmp_path):
    houses = [house(30 * (n % 30), 30 * (n // 30)) for n in range(90)]
    review = Review(planted_run(table_of(houses), tmp_path / "run.gpkg", FOUND))
    ids = {state.members[0] - 1: group_id for group_id, state in review.groups.items()}
    for n in range(0, 90, 2):
        review.move(ids[n], Pose(4.5, -2) if n % 30 < 8 else FOUND)
    refit(review)
    assert shifts(review.file.path, [ids[33], ids[55]]) == pytest.approx(
        np.array([(4.5, -2), (3, -2)]), abs=0.2
    )
