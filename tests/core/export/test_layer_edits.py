"""A list of rows stands for the layer here. `tests/ui/test_apply.py` edits real ones."""

from dataclasses import replace

import numpy as np
import pytest
import shapely.wkb
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.geometry.polygon import orient

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.proposal import Change, Proposal
from footprint_aligner.core.errors import CannotExport
from footprint_aligner.core.export.layer_edits import plan_edits
from footprint_aligner.core.review.outcome import Outcome
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.run.applied import record_applied
from tests.helpers import house, planted_run, shifted, table_of

SOURCE = table_of([house(0, 0), house(14, 0), house(60, 0), house(90, 0)])
NEW, RESHAPED = 4, 5  # the groups of the proposals
PROPOSALS = [Proposal(Change.NEW, house(30, 40)), Proposal(Change.RESHAPED, house(90, 0, 20), 3)]


@pytest.fixture
def review(tmp_path):
    return Review(planted_run(SOURCE, tmp_path / "run.gpkg", proposals=PROPOSALS))


def applied(review, layer):
    edits = plan_edits(Outcome.of(review.file, review.state), layer)
    record_applied(review.file, edits.applied, edits.applied_shapes)
    geometries = [edits.changed.get(row, each) for row, each in enumerate(layer.wkbs)]
    kept = replace(layer, geometries=geometries).subset(
        [r for r in range(len(layer.rows)) if r not in edits.deleted]
    )
    return replace(
        kept, rows=[*kept.rows, *[(None,)] * len(edits.added)], geometries=[*kept.wkbs, *edits.added]
    ), edits


def as_saved(layer):
    """Rounded to a centimetre, with the rings turned round and the features in another order."""
    turned = [orient(shapely.wkb.loads(wkb.as_polygon(each)), -1).wkb for each in layer.wkbs]
    rounded = wkb.transform_all(turned, lambda points, _: points.round(2))
    return replace(layer, geometries=rounded).subset(range(len(rounded))[::-1])


def places(table):
    return sorted(
        (row[0] is None, row[0], *shapely.wkb.loads(each).bounds) for row, each in zip(table.rows, table.wkbs)
    )


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.sampled_from("aaxmmduppsz"), st.integers(0, 9)), min_size=5, max_size=16))
def test_applying_always_gives_what_an_export_would(tmp_path_factory, steps):
    review = Review(planted_run(SOURCE, tmp_path_factory.mktemp("run") / "run.gpkg", proposals=PROPOSALS))
    layers = [SOURCE]
    for step, number in [*steps, ("p", 0)]:
        group_id = sorted(review.groups)[number % len(review.groups)]
        members = review.groups[group_id].members
        if step in "ax":
            (review.accept if step == "a" else review.reject)([group_id])
        elif step == "m":
            review.move(group_id, Pose(number, 1, -number))
        elif step == "d" and len(members) > 1:
            review.detach(group_id, members[0])
        elif step == "u":
            review.undo()
        elif step == "s":
            layers.append(as_saved(layers[-1]))
        elif step == "z":
            layers.append(layers[number % len(layers)])
        elif step == "p":
            layers.append(applied(review, layers[-1])[0])
    wanted = places(Outcome.of(review.file, review.state).corrected())
    assert [each[:2] for each in places(layers[-1])] == [each[:2] for each in wanted]
    assert np.allclose(
        [each[2:] for each in places(layers[-1])], [each[2:] for each in wanted], rtol=0, atol=0.03
    )
    assert applied(review, layers[-1])[1].is_empty


def test_the_users_edits_are_spared(review):
    review.accept([1, 2, NEW])
    layer, _ = applied(review, SOURCE)
    shapes = [shapely.wkb.loads(each) for each in layer.wkbs]
    edited = replace(layer, geometries=[each.wkb for each in (*shapes[:2], *shifted(shapes[2:], 0, 0.3))])
    review.reject([1, 2])
    after, edits = applied(review, edited)
    assert after.wkbs == [*SOURCE.wkbs[:2], *edited.wkbs[2:]]
    assert "Put back 2 buildings." in str(edits)
    assert "Spared 2 buildings" in str(edits)


@pytest.mark.parametrize("group_id", [NEW, RESHAPED])
def test_a_proposal_that_is_edited_after_applying_is_changed_in_place(review, group_id):
    review.accept([group_id])
    layer, _ = applied(review, SOURCE)
    review.reshape(group_id, house(120, 70, 8, 8).wkb)
    edited, _ = applied(review, layer)
    assert len(edited.rows) == len(layer.rows)
    assert shapely.wkb.loads(edited.wkbs[-1]).equals(house(120, 70, 8, 8))
    review.reject(review.groups)
    assert places(applied(review, edited)[0]) == places(SOURCE)


def test_a_new_building_that_was_given_attributes_is_not_deleted(review):
    review.accept([NEW])
    layer, _ = applied(review, SOURCE)
    review.reject([NEW])
    named = replace(layer, rows=[*SOURCE.rows, (77,)])
    outcome = Outcome.of(review.file, review.state)
    assert (plan_edits(outcome, named).deleted, plan_edits(outcome, named).spared) == ([], 1)
    assert plan_edits(outcome, named, automatic=["bid"]).deleted == [4]


def test_a_building_that_lands_on_its_twins_old_place_is_told_apart(tmp_path):
    source = table_of([house(0, 0), house(30, 0)])
    review = Review(planted_run(source, tmp_path / "run.gpkg", Pose(30, 0)))
    review.accept([1, 2])
    layer, _ = applied(review, source)
    assert applied(review, layer)[1].is_empty
    review.reject([1, 2])
    assert applied(review, layer)[0].wkbs == source.wkbs


def test_another_layer_is_refused(review):
    review.accept([NEW])
    with pytest.raises(CannotExport, match="has none of the run's buildings"):
        applied(review, table_of([house(500, 0), None]))


def test_an_overlap_with_what_stays_is_named(tmp_path):
    source = table_of([house(0, 0), house(20, 0), house(60, 0)])
    proposals = [Proposal(Change.NEW, house(52, 0))]
    review = Review(planted_run(source, tmp_path / "run.gpkg", Pose(8, 0), proposals))
    review.accept([1, 4])
    warning = "Moved or new buildings now overlap 2 buildings that stayed. Review the groups 2, 3."
    assert applied(review, source)[1].warnings == [warning]
    assert api.export(review.file.path, out=tmp_path / "out.gpkg").warnings == (warning,)
    review.accept([2, 3])
    assert applied(review, source)[1].warnings == []
