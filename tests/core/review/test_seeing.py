import numpy as np
import pytest

from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.result import Alternatives
from footprint_aligner.core.maths.geometry import grow
from footprint_aligner.core.rasters.scene import Rasters
from footprint_aligner.core.review.backdrop import NO_DATA_COLOUR
from footprint_aligner.core.review.reasons import reason
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.review.run_rasters import RunRasters
from footprint_aligner.core.review.snap import snap
from footprint_aligner.core.review.subject import Subject
from footprint_aligner.core.run.nearby import at_point, groups_in
from footprint_aligner.core.run.state import GroupState, StoredVerdict
from tests.helpers import SOUTH, WEST, centres_of, dsm_of, house, photo_of, planted_run, table_of

HALL = house(30, 30, 40, 12)


def opened(tmp_path, rasters, shapes=(HALL,)):
    review = Review(planted_run(table_of(shapes), tmp_path / "run.gpkg", Pose()))
    return Subject.of(review.file, review.groups[1]), RunRasters(review.file, rasters, review.state)


def colour_at(backdrop, x, y):
    column, row = ((np.array([WEST + x, SOUTH + y]) - backdrop.corner) / backdrop.pixel_m).astype(int)
    return backdrop.colours[row, column].astype(int)


def test_a_low_house_at_the_foot_of_a_hill_is_brighter_than_the_hilltop(tmp_path):
    dsm = dsm_of([HALL], 300, height_m=3)
    dsm.values += 0.2 * (centres_of(dsm)[:, 0] - WEST).reshape(dsm.values.shape).astype(np.float32)
    _, rasters = opened(tmp_path, Rasters(dsm))
    backdrop = rasters.backdrop(False, house(-10, 0, 210, 100).bounds, 0.25)
    assert colour_at(backdrop, 50, 36).mean() > 1.8 * colour_at(backdrop, 190, 36).mean()
    assert tuple(colour_at(backdrop, -5, 50)) == NO_DATA_COLOUR


@pytest.mark.parametrize("pixel_m", [0.1, 0.5, 1.0])
def test_the_backdrop_puts_a_roof_where_it_is(tmp_path, pixel_m):
    _, rasters = opened(tmp_path, Rasters(dsm_of([HALL])))
    backdrop = rasters.backdrop(False, grow(HALL.bounds, 13), pixel_m)
    cells = np.argwhere(backdrop.colours.mean(axis=2) > 200)[:, ::-1]
    assert backdrop.corner + (cells.mean(axis=0) + 0.5) * backdrop.pixel_m == pytest.approx(
        HALL.centroid.coords[0], abs=0.1
    )


def test_a_dim_photo_is_stretched(tmp_path):
    bands = photo_of([HALL])
    for band in bands:
        band.values /= 10
    _, rasters = opened(tmp_path, Rasters(ortho=bands))
    red, _, blue = colour_at(rasters.backdrop(False, grow(HALL.bounds, 10), 0.25), 50, 36)
    assert red > 200 > blue


@pytest.mark.parametrize("rasters", [Rasters(dsm_of([HALL])), Rasters(ortho=photo_of([HALL]))])
def test_a_wall_is_supported_only_where_the_raster_has_one(tmp_path, rasters):
    subject, opened_rasters = opened(tmp_path, rasters, [house(30, 30, 55, 12)])  # drawn too long
    support = opened_rasters.wall_support(subject, Pose())
    east_m = support.stretches.ends[..., 0] - WEST
    assert support.is_supported[east_m.max(axis=1) < 70].mean() > 0.8
    assert support.is_unsupported[east_m.min(axis=1) > 70].all()
    assert 0.5 < support.share < 0.8


def test_snapping_finds_the_roof_within_two_metres_and_goes_no_further(tmp_path):
    subject, rasters = opened(tmp_path, Rasters(dsm_of([HALL])))

    def snapped(pose):
        return snap(subject, pose, rasters.cues_around(subject.bounds(pose)))

    assert snapped(Pose(1.2, -1, 0)) == pytest.approx((0, 0, 0), abs=0.3)
    corners = np.array(HALL.exterior.coords)
    for error in np.random.default_rng(0).uniform(-3.5, 3.5, (20, 3)):
        start = Pose(*error)
        moves_m = np.hypot(*(subject.placed(corners, snapped(start)) - subject.placed(corners, start)).T)
        assert moves_m.max() <= 2 + 1e-6


def test_picking_and_the_lasso_go_by_where_buildings_now_are(tmp_path):
    review = Review(planted_run(table_of([house(0, 0), house(40, 0)]), tmp_path / "run.gpkg", Pose(0, 20)))
    drawn = np.array([WEST + 45, SOUTH + 5])
    assert at_point(review.file, drawn, 1) is None
    assert at_point(review.file, drawn, 1, as_drawn=True)[:2] == (2, 2)
    assert at_point(review.file, np.add(drawn, (0, 20)), 1)[:2] == (2, 2)
    assert groups_in(review.file, house(-5, 15, 48, 20)) == [1]


@pytest.mark.parametrize(
    ("rival", "neighbours", "confidences", "flag", "words"),
    [
        (5, Pose(), [0.4], "ambiguous", "Another place, 4.2 m to the north-west, fits about as well."),
        (90, Pose(0, -4), [0.4], "ambiguous", "whose shift would put it 4.0 m to the south."),
        (90, Pose(), [0.4], "ambiguous", "may be up to 3.5 m off."),
        (5, Pose(), [0.4, 0.9, 0.9], "ambiguous", "1 of its 3 buildings may be off"),
        (5, Pose(), [0.4], "not_found", "No building of this shape"),
        (5, Pose(), [0.9], "", "It is sure"),
    ],
)
def test_the_reason_fits_the_doubt(rival, neighbours, confidences, flag, words):
    shortfall = np.full((21, 21), 200, np.uint8)
    shortfall[10, 10] = 0
    shortfall[13, 7] = rival
    state = GroupState((1,), (0, 0), Pose(), min(confidences), flag, "pending", False, 1)
    verdicts = [StoredVerdict(each, flag, 3.5) for each in confidences]
    assert words in reason(state, verdicts, Alternatives(shortfall, 1.0, Pose(-3, 3), neighbours))
