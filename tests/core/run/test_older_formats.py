"""Runs that earlier releases wrote and reviewed. The `make.py` beside each says how."""

import csv
import shutil
from collections import Counter
from pathlib import Path

import pytest

from footprint_aligner import api
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.review.reviewed import with_decisions
from footprint_aligner.core.run.applied import read_applied, read_applied_shapes, record_applied
from tests.helpers import records

HERE = Path(__file__).parent
STATUSES = {
    1: {"accepted": 3, "rejected": 1, "pending": 5, "adjusted": 1},
    2: {"accepted": 2, "rejected": 1, "pending": 11, "adjusted": 1},
    3: {"accepted": 3, "rejected": 1, "pending": 12, "adjusted": 1},
}


@pytest.fixture(params=[1, 2, 3])
def version(request):
    return request.param


@pytest.fixture
def kept(version):
    return HERE / f"format_{version}"


@pytest.fixture
def path(kept, tmp_path):
    return Path(shutil.copy(kept / "run.gpkg", tmp_path))


def assert_exports_as(path, expected, **options):
    out = path.with_name("out.geojson")
    api.export(path, out=out, **options)
    found, wanted = records(out), records(expected)
    for row in wanted:
        if row.get("change") == "new":
            row["building"] = "yes"  # which those releases left empty
    assert [{**row, "shape": None} for row in found] == [{**row, "shape": None} for row in wanted]
    assert all(one["shape"].equals_exact(other["shape"], 1e-6) for one, other in zip(found, wanted))


def test_it_opens_whole_and_is_not_changed(path, kept, version):
    review = Review(path)
    detached = review.groups[max(review.groups)]
    assert Counter(state.status for state in review.groups.values()) == STATUSES[version]
    assert [each.label for each in review.state.history] == ["accept", "reject", "detach", "move", "move"]
    assert (review.state.done, detached.origin_id, detached.pose) == (4, 1, (2, -3, 1.5))
    assert review.file.alternatives(detached).shortfall.shape == (45, 45)
    assert read_applied(review.file) == []
    assert_exports_as(path, kept / "as_left.geojson")
    assert path.read_bytes() == (kept / "run.gpkg").read_bytes()


def test_its_history_redoes_and_undoes(path, kept):
    Review(path).redo()
    assert_exports_as(path, kept / "redone.geojson")
    while Review(path).undo():
        pass
    assert_exports_as(path, kept / "as_found.geojson", accept_above=0)


def test_its_review_goes_on_with_all_that_is_new(path, kept, version):
    review = Review(path)
    fields = list(records(path)[0])
    terrace = max(review.groups, key=lambda each: len(review.groups[each].members))
    number = review.groups[terrace].members[1]
    review.move(review.detach(terrace, number), Pose(1, 2, 0))
    review.annotate(terrace, "check the annex")
    record_applied(review.file, [(number, 0, 0, 1, 2, 0)])
    building = records(path)[number - 1]
    assert (building["shift_x_m"], building["shift_y_m"]) == pytest.approx((1, 2), abs=0.01)
    assert (review.unsaved, Review(path).groups, list(building)) == (None, review.groups, fields)
    assert (Review(path).file.info["format_version"], Review(path).file.version) == (4, version)
    for _ in range(3):
        review.undo()
    assert_exports_as(path, kept / "as_left.geojson")


@pytest.mark.parametrize("version", [1])
def test_the_users_own_field_is_not_taken_for_ours(path, tmp_path):
    review = Review(path)
    first = next(group_id for group_id, state in review.groups.items() if 1 in state.members)
    review.decide("refit", [(first, {}, {"verdicts": [(1, 0.5, "ambiguous", 4.0)]})])
    api.export(path, out=tmp_path / "shifts.csv")
    row = next(csv.DictReader((tmp_path / "shifts.csv").read_text("utf-8-sig").splitlines()))
    assert (row["confidence"], row["uncertainty_m"]) == ("0.5", "11.0")
    assert with_decisions(read_vector(path)).column("change")[-1] == "new"


@pytest.mark.parametrize("version", [3])
def test_an_applied_shape_and_a_field_named_fit_are_kept(path, tmp_path):
    review = Review(path)
    (applied,) = read_applied_shapes(review.file)
    assert (applied[0], applied[2]) == (16, review.groups[16].building)
    review.draw(bytes.fromhex(review.groups[15].outline), building=1)
    assert (review.unsaved, read_applied_shapes(review.file)) == (None, [applied])
    assert set(with_decisions(read_vector(path)).column("fit")) == {"own", None}


def test_a_shape_can_be_drawn_and_undone(path, kept):
    review = Review(path)
    drawn = review.draw(records(path)[1]["shape"].envelope.wkb, building=2)
    assert (review.unsaved, Review(path).groups[drawn]) == (None, review.groups[drawn])
    review.undo()
    assert_exports_as(path, kept / "as_left.geojson")
