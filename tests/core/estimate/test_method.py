import numpy as np
import pytest
from scipy import ndimage
from shapely import affinity

from footprint_aligner.core.evidence import tiles
from footprint_aligner.core.run.summary import summarise
from tests.helpers import (
    SOUTH,
    VILLAGE,
    WEST,
    centres_of,
    dsm_of,
    groups_of,
    house,
    outcomes,
    run_on,
    shifted,
)

HALL = affinity.rotate(house(30, 40, 40, 20), 25)


def with_tree(dsm, x, y, radius_m=5):
    distances = np.hypot(*(centres_of(dsm) - (WEST + x, SOUTH + y)).T).reshape(dsm.values.shape)
    leaves = np.random.default_rng(0).normal(0, 1, distances.shape)
    dsm.values += np.where(
        distances < radius_m, 15 * np.sqrt(1 - np.minimum(distances / radius_m, 1) ** 2) + leaves, 0
    )
    return dsm


@pytest.mark.parametrize("fine_search", ["pattern", "genetic"])
def test_a_planted_error_comes_back_to_a_fraction_of_a_pixel(fine_search):
    (fit,) = groups_of(
        run_on(shifted([affinity.rotate(HALL, 2)], 5.2, -3.4), dsm_of([HALL]), fine_search=fine_search)
    )
    assert fit.pose[:2] == pytest.approx((-5.2, 3.4), abs=0.1)
    assert (
        np.radians(abs(fit.pose.rotation_deg + 2)) * HALL.centroid.hausdorff_distance(HALL) < 0.15
    )  # metres, at a corner
    assert (fit.flag, fit.confidence > 0.95, fit.scores[1] > fit.scores[0]) == (
        "",
        True,
        True,
    )


@pytest.mark.parametrize("metres", [1.8, 2.0, 2.1, 2.3])
def test_a_shift_of_about_two_metres_is_made(metres):
    result = run_on(shifted(VILLAGE, metres, 0), dsm_of(VILLAGE, 170))
    np.testing.assert_allclose([each.shift for each in outcomes(result)], [(-metres, 0)] * 16, atol=0.2)


def test_it_turns_only_with_reason():
    assert {
        fit.pose.rotation_deg for fit in groups_of(run_on(shifted(VILLAGE, 3, 2), dsm_of(VILLAGE, 170)))
    } == {0}


def test_footprints_that_are_right_stay_exactly():
    assert {fit.pose for fit in groups_of(run_on(VILLAGE, dsm_of(VILLAGE, 170)))} == {(0, 0, 0)}


def test_a_low_house_on_a_hill_beats_a_tall_tree():
    dsm = with_tree(dsm_of([house(40, 40)], height_m=3), 56, 55)
    dsm.values += 0.15 * (centres_of(dsm)[:, 0] - WEST).reshape(dsm.values.shape)
    assert groups_of(run_on([house(45, 46)], dsm))[0].pose[:2] == pytest.approx((-5, -6), abs=0.4)


def test_fattening_does_not_pull_to_one_side():
    dsm = dsm_of([HALL.buffer(1.5)])
    dsm.values[:] = ndimage.gaussian_filter(dsm.values, 1)
    assert groups_of(run_on(shifted([HALL], 4, 3), dsm))[0].pose[:2] == pytest.approx((-4, -3), abs=0.25)


def test_a_shadow_of_no_data_does_not_pull():
    dsm = dsm_of([HALL])
    dsm.values[(dsm_of(shifted([HALL], 0, -2.5)).values > 20) & (dsm.values == 20)] = np.nan
    assert groups_of(run_on(shifted([HALL], 4, 3), dsm))[0].pose[:2] == pytest.approx((-4, -3), abs=0.2)


def test_the_rasters_rim_is_no_wall():
    assert groups_of(run_on([house(-16, 43, 30, 20)], dsm_of([house(-20, 40, 30, 20)])))[0].pose[
        :2
    ] == pytest.approx((-4, -3), abs=0.3)


def test_a_missing_building_follows_its_neighbours_and_not_a_tree():
    gone = VILLAGE[5].centroid
    dsm = with_tree(dsm_of(VILLAGE[:5] + VILLAGE[6:], 170), gone.x - WEST + 9, gone.y - SOUTH + 6)
    result = run_on(shifted(VILLAGE, 4, 3), dsm)
    assert [each.flag for each in outcomes(result)] == ["not_found" * (at == 5) for at in range(16)]
    assert outcomes(result)[5].shift == pytest.approx((-4, -3), abs=0.4)
    assert "Scene-wide offset: 4.0 m west, 3.0 m south" in str(summarise(result))


def test_neighbours_that_disagree_are_not_followed():
    errors = np.random.default_rng(1).uniform(-6, 6, (16, 2))
    result = run_on(
        [affinity.translate(s, *error) for s, error in zip(VILLAGE, errors)], dsm_of(VILLAGE[1:], 170)
    )
    missing, *others = outcomes(result)
    assert (missing.shift, missing.flag, missing.confidence < 0.3, result.scene_offset) == (
        (0, 0),
        "not_found",
        True,
        None,
    )
    np.testing.assert_allclose([each.shift for each in others], -errors[1:], atol=0.3)


def test_twin_candidates_are_ambiguous():
    result = run_on([house(46, 40, 8, 12)], dsm_of([house(40, 40, 8, 12), house(52, 40, 8, 12)]))
    (fit,) = groups_of(result)
    ((rival_x_m, _),) = result.alignment.candidates.second_best_m
    assert (fit.flag, fit.confidence) == ("ambiguous", pytest.approx(0.5, abs=0.1))
    assert sorted([fit.pose.x_m, rival_x_m]) == pytest.approx([-6, 6], abs=0.6)


def test_blocks_that_disagree_part_but_shared_walls_do_not():
    terrace, other = [house(20, 40), house(34, 40, 10, 14)], [house(56, 40, 20, 12)]
    result = run_on(shifted(terrace, 5, 3) + shifted(other, -4, -2), dsm_of(terrace + other))
    assert sorted(len(fit.rows) for fit in groups_of(result)) == [1, 2]
    np.testing.assert_allclose(
        [each.shift for each in outcomes(result)], [(-5, -3), (-5, -3), (4, 2)], atol=0.3
    )


def test_an_offset_beyond_the_limit_is_diagnosed_and_nothing_moves():
    footprints, dsm = shifted(VILLAGE, 15, -13), dsm_of(VILLAGE, 170)
    result = run_on(footprints, dsm)
    assert "16 footprints lies about 20 m away" in result.warnings[0]
    assert "maximum shift of 25 m" in result.warnings[0]
    assert {(each.shift, each.flag) for each in outcomes(result)} == {((0, 0), "at_limit")}
    assert summarise(result).scene_offset_m == pytest.approx((-15, 13), abs=0.3)
    np.testing.assert_allclose(
        [each.shift for each in outcomes(run_on(footprints, dsm, max_shift_m=25))], [(-15, 13)] * 16, atol=0.3
    )


def test_no_shift_exceeds_the_maximum():
    (fit,) = groups_of(run_on(shifted([HALL], 5.5, 0), dsm_of([HALL]), max_shift_m=5))
    assert (fit.pose.shift_m, fit.flag) == (pytest.approx(5), "at_limit")


def test_workers_and_tiles_change_nothing(monkeypatch):
    dsm = dsm_of(VILLAGE, 170)
    dsm.values += np.random.default_rng(0).normal(0, 0.5, dsm.values.shape).cumsum(axis=0) / 5
    whole = outcomes(run_on(shifted(VILLAGE, 3.1, 2.2), dsm, workers=1))
    monkeypatch.setattr(tiles, "TILE_M", 30)
    monkeypatch.setattr(tiles, "MOST_CELLS_AS_ONE", 0)
    one, two = (outcomes(run_on(shifted(VILLAGE, 3.1, 2.2), dsm, workers=n)) for n in (1, 2))
    assert one == two
    np.testing.assert_allclose([each.shift for each in one], [each.shift for each in whole], atol=1e-6)
