"""A run that release fc3453b wrote and reviewed. `format_1/make.py` says how."""

import csv
import shutil
from pathlib import Path

import pytest

from footprint_aligner import api
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.review.reviewed import with_decisions
from tests.helpers import records

KEPT = Path(__file__).parent / "format_1"


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(KEPT / "run.gpkg", tmp_path))


def assert_exports_as(path, name, **options):
    out = path.with_name("out.geojson")
    api.export(path, out=out, **options)
    found, wanted = records(out), records(KEPT / name)
    assert [{**row, "shape": None} for row in found] == [{**row, "shape": None} for row in wanted]
    assert all(one["shape"].equals_exact(other["shape"], 1e-6) for one, other in zip(found, wanted))


def test_it_opens_whole_and_is_not_changed(path):
    review = Review(path)
    assert review.counts() == {"accepted": 3, "rejected": 1, "pending": 5, "adjusted": 1}
    assert [each.label for each in review.history] == ["accept", "reject", "detach", "move", "move"]
    assert (review.done, review.groups[10].origin_id, review.groups[10].pose) == (4, 1, (2, -3, 1.5))
    assert review.file.alternatives(review.groups[10]).shortfall.shape == (45, 45)
    assert_exports_as(path, "as_left.geojson")
    assert path.read_bytes() == (KEPT / "run.gpkg").read_bytes()


def test_its_history_redoes_and_undoes(path):
    Review(path).redo()
    assert_exports_as(path, "redone.geojson")
    while Review(path).undo():
        pass
    assert_exports_as(path, "as_found.geojson", accept_above=0)


def test_its_review_goes_on(path):
    review = Review(path)
    number = review.groups[7].members[1]
    review.move(review.detach(7, number), Pose(1, 2, 0))
    building = records(path)[number - 1]
    assert (building["shift_x_m"], building["shift_y_m"]) == pytest.approx((1, 2))
    assert (review.unsaved, Review(path).groups) == (None, review.groups)


def test_the_users_own_field_is_not_taken_for_ours(path, tmp_path):
    api.export(path, out=tmp_path / "shifts.csv")
    first = next(csv.DictReader((tmp_path / "shifts.csv").read_text("utf-8-sig").splitlines()))
    assert first["uncertainty_m"] == "11.0"
    assert with_decisions(read_vector(path)).column("change")[-1] == "new"
