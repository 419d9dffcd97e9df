from shapely import affinity

from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.rasters.scene import Rasters
from footprint_aligner.core.review.finding import find_proposals
from footprint_aligner.core.review.review import Review
from tests.helpers import VILLAGE, dsm_of, iou, planted_run, records, shifted, table_of


def test_it_learns_from_what_is_accepted_and_repeats_nothing_that_is_decided(tmp_path):
    drawn = shifted([affinity.scale(VILLAGE[0], 0.7, 0.8), *VILLAGE[1:-1]], -3, 2)
    review = Review(planted_run(table_of(drawn), tmp_path / "run.gpkg", Pose(3, -2)))
    verdicts = [(number, 0.3, "ambiguous", 4.0) for number in range(1, len(drawn) + 1)]
    review.decide("refit", [(1, {}, {"verdicts": verdicts})])
    rasters = Rasters(dsm_of(VILLAGE, 170))
    assert "0 sure ones" in str(find_proposals(review, rasters, True, False))
    review.undo()

    review.accept(review.groups)
    assert str(find_proposals(review, rasters, True, True)).startswith(
        "Proposed 1 new shape and 1 new building"
    )
    found = {row["change"]: row for row in records(review.file.path, "proposals")}
    assert min(iou(found["reshaped"]["shape"], VILLAGE[0]), iou(found["new"]["shape"], VILLAGE[-1])) > 0.85

    review.reject([found["reshaped"]["group_id"]])
    assert "Proposed 0 new shapes" in str(find_proposals(review, rasters, False, True))
    review.undo()
    review.undo()
    assert records(review.file.path, "proposals") == []
