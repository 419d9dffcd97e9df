"""A building's move and its new shape are one decision."""

import numpy as np
import pytest
import shapely.wkb
from shapely import affinity

from footprint_aligner import api
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.proposal import Change, Proposal
from footprint_aligner.core.export.layer_edits import plan_edits
from footprint_aligner.core.review.carry_over import CarryOver
from footprint_aligner.core.review.editing import EditableOutline
from footprint_aligner.core.review.outcome import Outcome
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.review.shapes import sure_ones
from footprint_aligner.core.review.subject import Subject
from footprint_aligner.core.run.applied import record_applied
from footprint_aligner.core.run.state import Standing
from tests.helpers import SOUTH, WEST, house, iou, planted_run, records, table_of

# Eight lone houses, so that the pair after them is a sure group.
DRAWN = [*(house(30 * at, 100) for at in range(8)), house(300, 0), house(314, 0)]
DEEPER = house(303, -2, 14, 11)
PROPOSALS = [
    Proposal(Change.RESHAPED, DEEPER, 8, confidence=0.95),
    Proposal(Change.RESHAPED, house(3, 98, 12, 9), 0, confidence=0.9),
    Proposal(Change.NEW, house(60, 40), confidence=0.85),
    Proposal(Change.GONE, house(33, 98), 1, confidence=0.99),
]
PAIR, SHAPE, OF_DOUBTFUL, NEW, GONE = 9, 10, 11, 12, 13


def reviewed(path, proposals=PROPOSALS):
    return Review(planted_run(table_of(DRAWN), path, Pose(3, -2), proposals))


@pytest.fixture
def review(tmp_path):
    return reviewed(tmp_path / "run.gpkg")


def exported(review, **options):
    out = review.file.path.with_name("out.gpkg")
    api.export(review.file.path, out=out, **options)
    return records(out)


def statuses(review):
    return [row["status"] for row in records(review.file.path)]


def test_sure_outlines_need_only_a_spot_check_but_what_is_gone_must_be_seen(review):
    assert [review.groups[each].standing for each in (SHAPE, NEW, GONE)] == [Standing.SURE] * 2 + [
        Standing.DOUBTFUL
    ]
    assert sure_ones(review.groups, "reshaped") == [SHAPE]
    review.accept([NEW, GONE])
    assert [review.groups[each].status for each in (NEW, GONE)] == ["accepted", "pending"]
    review.accept([GONE])
    assert review.groups[GONE].status == "accepted"


def test_accepting_a_shape_accepts_the_move_of_that_building_alone(review):
    review.accept([SHAPE])
    assert statuses(review)[8:] == ["accepted", "pending"]
    review.undo()
    assert (set(statuses(review)), review.can_undo) == ({"pending"}, False)


def test_a_group_is_accepted_and_rejected_with_its_shapes(review):
    review.accept([PAIR])
    assert iou(exported(review)[8]["shape"], DEEPER) == pytest.approx(1)
    review.reject([PAIR])
    assert exported(review)[8]["shape"].equals(DRAWN[8])


def test_a_rejected_shape_leaves_the_move(review):
    review.reject([SHAPE])
    review.accept([PAIR])
    assert iou(exported(review)[8]["shape"], house(303, -2)) == pytest.approx(1)


def test_a_sheet_of_moves_accepts_no_shape(review):
    review.judge([PAIR], [1])
    assert [review.groups[each].status for each in (SHAPE, OF_DOUBTFUL)] == ["pending", "rejected"]


def test_a_shape_moves_with_its_group_and_not_when_that_is_split(review):
    review.move(PAIR, Pose(4, -2, 90))
    review.detach(PAIR, 10)
    wanted = affinity.rotate(affinity.translate(DEEPER, 1, 0), 90, (WEST + 318, SOUTH + 2.5))
    assert iou(exported(review)[8]["shape"], wanted) == pytest.approx(1)
    assert Review(review.file.path).groups == review.groups


def test_the_command_takes_outlines_by_confidence_but_no_doubtful_move(review):
    assert "change" not in exported(review, accept_above=0)[0]
    rows = exported(review, accept_shapes_above=0.8)
    assert [(at, row["change"]) for at, row in enumerate(rows) if row["change"]] == [
        (8, "reshaped"),
        (10, "new"),
    ]
    assert exported(review, accept_shapes_above=0)[1]["change"] is None
    with pytest.raises(api.AlignerError, match="0 to 1"):
        exported(review, accept_shapes_above=80)


def test_any_building_can_be_redrawn_and_a_sharp_tip_stays(review):
    outline = EditableOutline.of(house(317, -2))
    tip = outline.toggled(
        outline.handle_at(np.array([WEST + 331, SOUTH + 2]), 0.5), np.array([WEST + 331, SOUTH - 1])
    )
    tip = tip.dragged(tip.handle_at(np.array([WEST + 331, SOUTH - 1]), 0.1), np.array([60, 0]))
    group_id = review.draw(tip.checked_wkb(), building=10)
    state = Review(review.file.path).groups[group_id]
    assert Subject.of(review.file, state).editable.shape.equals(tip.shape)
    assert (state.area_m2, statuses(review)[9]) == (pytest.approx(tip.shape.area), "accepted")
    assert exported(review)[9]["shape"].equals(tip.shape)
    review.undo()
    assert len(records(review.file.path, "proposals")) == len(PROPOSALS)


def test_apply_takes_back_outlines_whose_drawing_was_undone(review):
    review.draw(house(63, 98, 10, 9).wkb, building=3)
    review.draw(house(100, 50).wkb)
    edits = plan_edits(Outcome.of(review.file, review.state), table_of(DRAWN))
    record_applied(review.file, edits.applied, edits.applied_shapes)
    layer = table_of([*(edits.changed.get(row, each) for row, each in enumerate(DRAWN)), *edits.added])
    review.undo()
    review.undo()
    edits = plan_edits(Outcome.of(review.file, review.state), layer, automatic=["bid"])
    assert (list(edits.restored), edits.deleted) == ([2], [10])
    assert shapely.wkb.loads(edits.restored[2]).equals(DRAWN[2])


def test_approved_outlines_reach_a_new_run_that_lacks_them(review, tmp_path):
    review.accept([SHAPE])
    review.draw(house(100, 50).wkb)
    later = reviewed(tmp_path / "later.gpkg", [])
    CarryOver(review.file, later.file).into(later)
    assert exported(later) == exported(review)
