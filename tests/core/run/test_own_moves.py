"""A group of blocks that each have their own pose, through the file, the review and every export."""

import csv

import numpy as np
import pytest
from shapely import affinity, ops

from footprint_aligner import api
from footprint_aligner.core.data.pose import Pose, followed_by
from footprint_aligner.core.data.settings import Settings
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.run.writer import write_run
from tests.helpers import dsm_of, house, records, register, table_of

TRUE = [house(20, 40), house(34, 40), house(51, 40, 12, 14), house(66, 40, 16, 10)]
ERRORS = [(3.0, 2.0), (3.0, 2.0), (3.7, 2.6), (3.1, 1.9)]


@pytest.fixture
def path(tmp_path):
    given = [affinity.translate(shape, *error) for shape, error in zip(TRUE, ERRORS)]
    write_run(register(table_of(given), dsm_of(TRUE), Settings()), tmp_path / "run.gpkg")
    return tmp_path / "run.gpkg"


def shifts_in(rows):
    return np.array([(float(row["shift_x_m"]), float(row["shift_y_m"])) for row in rows])


def assert_same_places(rows, shapes):
    assert all(row["shape"].hausdorff_distance(shape) < 1e-6 for row, shape in zip(rows, shapes))


def test_each_building_has_its_own_shift_and_the_group_their_outline(path):
    buildings = records(path)
    (group,) = records(path, "groups")
    np.testing.assert_allclose(shifts_in(buildings), -np.array(ERRORS), atol=0.2)
    assert (
        group["shape"].symmetric_difference(ops.unary_union([row["shape"] for row in buildings])).area < 1e-4
    )
    assert all(0.1 < row["uncertainty_m"] < 1 for row in buildings)


def test_exports_move_each_building_as_the_run_shows(path, tmp_path):
    for name in ("out.gpkg", "out.csv"):
        api.export(path, out=tmp_path / name, accept_above=0.8)
    exported = records(tmp_path / "out.gpkg")
    assert_same_places(exported, [row["shape"] for row in records(path)])
    assert exported[0]["shape"].intersection(exported[1]["shape"]).length == pytest.approx(9)
    table = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    np.testing.assert_allclose(shifts_in(table), shifts_in(records(path)), atol=1e-3)
    assert [float(row["uncertainty_m"]) for row in table] == [row["uncertainty_m"] for row in records(path)]


def test_moving_detaching_and_undoing_keep_each_blocks_own_part(path):
    before = [row["shape"] for row in records(path)]
    review = Review(path)
    state = review.groups[1]
    review.move(1, followed_by(state.pose, Pose(1, -2, 10)))
    centre = tuple(np.add(state.pivot, state.pose[:2]))
    moved = [affinity.translate(affinity.rotate(shape, 10, centre), 1, -2) for shape in before]
    assert_same_places(records(path), moved)
    review.detach(1, 3)
    assert_same_places(records(path), moved)
    assert_same_places(records(path, "groups")[1:], moved[2:3])
    while review.undo():
        pass
    assert_same_places(records(path), before)
