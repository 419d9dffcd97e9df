import csv
import sqlite3
from contextlib import closing, contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from footprint_aligner import api
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.errors import AlignerError
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.run.reader import check_run_destination
from tests.helpers import house, planted_run, records, table_of

SHAPES = [house(0, 0), house(14, 0), house(28, 0), house(60, 0), house(90, 0)]


@pytest.fixture
def path(tmp_path):
    return planted_run(table_of(SHAPES), tmp_path / "run.gpkg")


def layers(path):
    def plain(value):
        return (
            round(value, 6)
            if isinstance(value, float)
            else tuple(round(x, 6) for x in value.bounds)
            if hasattr(value, "bounds")
            else value
        )

    return [
        [list(map(plain, row.values())) for row in records(path, name)]
        for name in ("buildings", "groups", "shifts")
    ]


@contextmanager
def locked(path, _):
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        yield "locked"


@contextmanager
def restricted(pragma, monkeypatch):
    """SQLite's own refusals: file permissions do not bind root."""
    connect = geopackage.connect

    def limited(*arguments, **options):
        db = connect(*arguments, **options)
        db.execute(pragma)
        return db

    with monkeypatch.context() as patch:
        patch.setattr(geopackage, "connect", limited)
        yield


@contextmanager
def read_only(_, monkeypatch):
    with restricted("PRAGMA query_only = 1", monkeypatch):
        yield "readonly"


@contextmanager
def full(path, monkeypatch):
    with closing(sqlite3.connect(path)) as db:  # so that any decision needs new pages
        db.execute("CREATE TABLE ballast (load)")
        db.execute(
            "CREATE TRIGGER heavy AFTER UPDATE ON run_info "
            "BEGIN INSERT INTO ballast VALUES (zeroblob(99999)); END"
        )
    with restricted("PRAGMA max_page_count = 1", monkeypatch):
        yield "full"


def test_a_move_reaches_every_layer(path):
    Review(path).move(2, Pose(-1, 4, 0))
    building, group, line = records(path)[3], records(path, "groups")[1], records(path, "shifts")[3]
    assert building["shape"].equals_exact(house(59, 4), 1e-9)
    assert group["shape"].hausdorff_distance(house(59, 4)) < 1e-6
    assert line["shape"].coords[1] == building["shape"].centroid.coords[0]
    assert [(row["status"], row["shift_m"]) for row in (building, group, line)] == [("adjusted", 17**0.5)] * 3
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("SELECT minx FROM rtree_buildings_geom WHERE id = 4").fetchone()[
            0
        ] == pytest.approx(500_059, abs=0.1)


def test_a_corrected_group_stays_adjusted_when_accepted(path):
    review = Review(path)
    review.move(1, Pose(1, 1, 0))
    review.reject([1])
    review.accept([1, 2])
    assert [row["status"] for row in records(path, "groups")] == ["adjusted", "accepted", "pending"]


def test_detaching_moves_and_decides_nothing(path):
    before = records(path)
    assert Review(path).detach(1, 3) == 4
    assert all(old["shape"].equals_exact(new["shape"], 1e-9) for old, new in zip(before, records(path)))
    assert [row["buildings"] for row in records(path, "groups")] == [2, 1, 1, 1]
    assert {row["status"] for row in records(path)} == {"pending"}


def test_accepting_by_building_does_what_an_export_does(path, tmp_path):
    with closing(geopackage.connect(path)) as db, db:
        db.execute("UPDATE buildings SET confidence = 0.9 WHERE building_no IN (1, 2, 5)")
        db.execute("UPDATE groups SET confidence = 0.9 WHERE group_id = 3")
    api.export(path, out=tmp_path / "command.gpkg", accept_above=0.8)
    review = Review(path)
    assert review.confident(0.8, whole_groups=True) == {3: (5,)}
    review.accept_buildings(review.confident(0.8, whole_groups=False))
    assert api.export(path, out=tmp_path / "dock.gpkg").moved == 3
    both = zip(records(tmp_path / "command.gpkg"), records(tmp_path / "dock.gpkg"))
    assert all(one["shape"].equals_exact(other["shape"], 1e-9) for one, other in both)
    groups = [(row["buildings"], row["confidence"], row["status"]) for row in records(path, "groups")]
    assert (groups[0], groups[-1]) == ((1, 0.1, "pending"), (2, 0.9, "accepted"))


def test_a_note_stays_text_in_the_table_and_the_report(path, tmp_path):
    Review(path).annotate(2, " =1+1 <b>ask</b> ")
    assert Review(path).groups[2].note == "=1+1 <b>ask</b>"
    for name in ("shifts.csv", "report.html"):
        api.export(path, out=tmp_path / name)
    rows = list(csv.DictReader((tmp_path / "shifts.csv").read_text("utf-8-sig").splitlines()))
    assert [row["review_note"] for row in rows] == ["", "", "", "'=1+1 <b>ask</b>", ""]
    assert "=1+1 &lt;b&gt;ask" in (tmp_path / "report.html").read_text()


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.sampled_from("axmdncuuro"), st.integers(0, 9)), min_size=4, max_size=14))
def test_any_review_reopens_as_left_and_undoes_to_the_start(tmp_path_factory, steps):
    path = planted_run(table_of(SHAPES), tmp_path_factory.mktemp("run") / "run.gpkg")
    start, review = layers(path), Review(path)
    for step, number in steps:
        group_id = sorted(review.groups)[number % len(review.groups)]
        members = review.groups[group_id].members
        if step in "ax":
            (review.accept if step == "a" else review.reject)([group_id])
        elif step == "m":
            review.move(group_id, Pose(number, 1, -number))
        elif step == "d" and len(members) > 1:
            review.detach(group_id, members[number % len(members)])
        elif step == "n":
            review.annotate(group_id, "x" * (number % 3))
        elif step == "c":
            review.accept_buildings(review.confident(number / 30, whole_groups=False))
        elif step in "ur":
            (review.undo if step == "u" else review.redo)()
        elif step == "o":
            review = Review(path)
    again = Review(path)
    assert (again.groups, again.state.done) == (review.groups, review.state.done)
    assert len(again.state.history) == len(review.state.history)
    for status in ("pending", "accepted", "rejected", "adjusted"):
        assert review.tally.buildings(status=status) == [row["status"] for row in records(path)].count(status)
    while again.undo():
        pass
    assert layers(path) == start


@pytest.mark.parametrize("obstacle", [locked, read_only, full])
@pytest.mark.parametrize("crashes", [False, True])
def test_decisions_outlast_a_file_that_cannot_be_written(path, tmp_path, monkeypatch, obstacle, crashes):
    review = Review(path, tmp_path)
    review.reject([3])
    with obstacle(path, monkeypatch) as cause:
        review.undo()
        review.move(2, Pose(1, 1, 0))
        assert cause in str(review.unsaved)
    assert [row["status"] for row in records(path, "groups")] == ["pending", "pending", "rejected"]
    review = Review(path, tmp_path) if crashes else review
    review.save()
    assert [row["status"] for row in records(path, "groups")] == ["pending", "adjusted", "pending"]
    assert (review.unsaved, list(tmp_path.glob("*.json")), len(Review(path).state.history)) == (None, [], 1)


def test_two_reviews_of_one_file_do_not_overwrite_each_other(path):
    first, second = Review(path), Review(path)
    first.accept([1])
    second.reject([1])
    assert "changed by another" in str(second.unsaved)
    assert records(path)[0]["status"] == "accepted"


def test_a_reviewed_run_is_not_replaced_unasked(path):
    check_run_destination(path, [], overwrite=False)
    Review(path).accept([1])
    with pytest.raises(AlignerError, match="holds a run with review decisions"):
        check_run_destination(path, [], overwrite=False)


def test_a_newer_format_is_refused(path):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE run_info SET value = '99' WHERE key = 'format_version'")
    with pytest.raises(AlignerError, match=r"format 99.*Update Footprint Aligner"):
        Review(path)
