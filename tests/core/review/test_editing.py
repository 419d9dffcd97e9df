import numpy as np
import pytest
import shapely.wkb

from footprint_aligner import api
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.proposal import Change, Proposal
from footprint_aligner.core.errors import CannotFix
from footprint_aligner.core.review.carry_over import CarryOver
from footprint_aligner.core.review.editing import EditableOutline
from footprint_aligner.core.review.review import Review
from tests.helpers import SOUTH, WEST, house, iou, planted_run, records, table_of

OUTLINE = EditableOutline.of(house(0, 0, 14, 9))
PROPOSALS = [
    Proposal(Change.NEW, house(30, 40), confidence=0.4),
    Proposal(Change.NEW, house(60, 40), confidence=0.9),
    Proposal(Change.GONE, house(0, 0), 0, confidence=0.6),
]
NEW, SURER, GONE = 2, 3, 4  # their groups


def at(x, y):
    return np.array([WEST + x, SOUTH + y])


def shape_of(outline):
    return shapely.wkb.loads(outline.checked_wkb())


@pytest.fixture
def review(tmp_path):
    return Review(planted_run(table_of([house(0, 0)]), tmp_path / "run.gpkg", proposals=PROPOSALS))


def test_a_dragged_wall_keeps_the_right_angles():
    dragged = OUTLINE.dragged(OUTLINE.handle_at(at(7, 9.2), 0.5), np.array([3, 2]))
    assert iou(shape_of(dragged), house(0, 0, 14, 11)) == pytest.approx(1)


def test_a_corner_is_dragged_removed_and_added():
    corner = OUTLINE.handle_at(at(13.8, 9), 0.5)
    assert shape_of(OUTLINE.dragged(corner, np.array([0, 2]))).area == pytest.approx(14 * 10)
    triangle = OUTLINE.toggled(corner, at(14, 9))
    assert shape_of(triangle).area == pytest.approx(14 * 9 / 2)
    with pytest.raises(CannotFix, match="three corners"):
        triangle.toggled(triangle.handle_at(at(0, 0), 0.5), at(0, 0))
    (ring,) = OUTLINE.toggled(OUTLINE.handle_at(at(5, 0.3), 0.5), at(5, 0.3)).rings
    assert at(5, 0).tolist() in ring.tolist()
    assert OUTLINE.handle_at(at(7, 4), 0.5) is None


def test_an_outline_that_crosses_itself_is_refused():
    with pytest.raises(CannotFix, match="cross itself"):
        OUTLINE.dragged(OUTLINE.handle_at(at(14, 9), 0.5), np.array([-5, -12])).checked_wkb()


def test_edits_are_saved_exported_and_undone(review, tmp_path):
    review.reshape(NEW, house(30, 40, 10, 10).wkb)
    review.move(NEW, Pose(2, -1))
    api.export(review.file.path, out=tmp_path / "out.gpkg")
    stored = records(review.file.path, "proposals")[0]
    assert (stored["status"], stored["area_m2"]) == ("adjusted", 100)
    for row in (stored, records(tmp_path / "out.gpkg")[-1]):
        assert iou(row["shape"], house(32, 39, 10, 10)) > 0.999
    reopened = Review(review.file.path)
    assert reopened.groups == review.groups
    while reopened.undo():
        pass
    stored = records(review.file.path, "proposals")[0]
    assert (stored["status"], iou(stored["shape"], house(30, 40))) == ("pending", 1)


def test_edits_are_carried_into_a_new_run(review, tmp_path):
    review.reshape(NEW, house(30, 40, 10, 10).wkb)
    later = Review(planted_run(table_of([house(0, 0)]), tmp_path / "later.gpkg", proposals=PROPOSALS))
    CarryOver(review.file, later.file).into(later)
    assert later.groups[NEW] == review.groups[NEW]


def test_the_surest_doubtful_proposal_comes_first_and_a_gone_building_stays_put(review):
    assert sorted([NEW, SURER, GONE], key=lambda each: review.groups[each].doubt_rank) == [GONE, NEW, SURER]
    with pytest.raises(CannotFix, match="only be accepted or rejected"):
        review.move(GONE, Pose(1, 0))
