"""The ways in which OpenStreetMap is really wrong, each on a simulated scene."""

import numpy as np
import pytest
from scipy import ndimage
from shapely import affinity, ops
from shapely.geometry import box

from footprint_aligner.core.run.summary import summarise
from tests.helpers import (
    VILLAGE,
    WEST,
    ArrayRaster,
    centres_of,
    dsm_of,
    groups_of,
    house,
    misses_m,
    outcomes,
    photo_of,
    placed_shapes,
    run_on,
    shifted,
)

# Thirty houses, no more than 5 m apart.
ESTATE = [house(15 + 17 * x, 15 + 14 * y, 12 + (x + y) % 2, 9 + x % 2) for x in range(6) for y in range(5)]


def displaced(shapes, errors):
    return [affinity.translate(shape, *error) for shape, error in zip(shapes, errors)]


def test_close_neighbours_each_lose_their_own_error():
    errors = np.random.default_rng(0).uniform(-1.5, 1.5, (30, 2)) + np.array([2, -1])
    result = run_on(displaced(ESTATE, errors), dsm_of(ESTATE, 130))
    assert misses_m(result, ESTATE).max() < 0.3


def test_a_frayed_raster_adds_no_noise_to_one_shift():
    """Each wall shows up to a metre off, so following each roof would miss by half a metre."""
    rng = np.random.default_rng(0)
    frayed = [box(*(shape.bounds + rng.normal(0, 0.6, 4))) for shape in ESTATE]
    result = run_on(shifted(ESTATE, 3, 2), dsm_of(frayed, 130))
    assert np.median([one.centroid.distance(other.centroid) for one, other in zip(frayed, ESTATE)]) > 0.4
    assert np.median(misses_m(result, ESTATE)) < 0.2


WRONG_OUTLINES = {
    "too short": (house(170, 40, 20, 10), house(170, 40, 17, 10)),
    "too wide": (house(170, 40, 20, 10), house(170, 40, 20, 12.5)),
    "without a wing": (house(170, 40, 17, 10).union(house(187, 42, 3, 8)), house(170, 40, 17, 10)),
}


@pytest.mark.parametrize("fault", WRONG_OUTLINES)
def test_a_wrong_outline_alone_is_centred(fault):
    true, drawn = WRONG_OUTLINES[fault]
    result = run_on(shifted([drawn], 3, 2), dsm_of([true], 210))
    assert drawn.centroid.distance(true.centroid) > 1.2  # which snapping to the corner would leave
    assert misses_m(result, [true])[0] < 0.5


@pytest.mark.parametrize("fault", WRONG_OUTLINES)
def test_a_wrong_outline_among_exact_ones_keeps_its_right_walls(fault):
    true, drawn = WRONG_OUTLINES[fault]
    result = run_on(shifted([drawn, *VILLAGE], 3, 2), dsm_of([true, *VILLAGE], 210))
    assert misses_m(result, [drawn])[0] < 0.3


def test_overlapping_outlines_are_no_block():
    true = [house(20, 40), house(37, 40, 12, 13)]
    result = run_on(displaced(true, [(3, 1), (-3, 1)]), dsm_of(true))
    assert misses_m(result, true).max() < 0.3


@pytest.mark.parametrize("count", [1, 16])
def test_land_use_does_not_hold_the_houses(count):
    land = ops.unary_union(VILLAGE[:count]).buffer(14).envelope
    result = run_on([*shifted(VILLAGE[:count], 4, -3), land], dsm_of(VILLAGE[:count], 170))
    assert misses_m(result, VILLAGE[:count]).max() < 0.3
    assert [each.flag for each in outcomes(result)] == [""] * count + ["not_found"]


def test_a_part_moves_exactly_with_its_building():
    result = run_on([house(43, 42, 30, 20), house(43, 42, 10, 8)], dsm_of([house(40, 40, 30, 20)]))
    (fit,) = groups_of(result)
    buildings = result.alignment.buildings
    assert buildings.poses.tolist() == [list(fit.pose)] * 2
    assert buildings.pivots[0].tolist() == buildings.pivots[1].tolist()
    assert fit.pose == pytest.approx((-3, -2, 0), abs=0.2)


def test_a_lone_house_is_corrected_by_less_than_a_metre():
    assert misses_m(run_on(shifted(VILLAGE[:1], 0.7, 0), dsm_of(VILLAGE[:1])), VILLAGE)[0] < 0.2


def test_two_footprints_do_not_take_one_roof():
    roof = house(40, 40, 8, 12)
    result = run_on([house(36, 40, 8, 12), house(46, 41, 11, 15)], dsm_of([roof]))
    one, other = placed_shapes(result)
    assert (one.centroid.distance(roof.centroid) < 0.3, one.intersection(other).area < 1) == (True, True)
    assert outcomes(result)[1].flag == "not_found"


def test_twins_for_one_roof_are_both_in_doubt():
    result = run_on([house(35, 40, 8, 12), house(45, 40, 8, 12)], dsm_of([house(40, 40, 8, 12)]))
    assert max(each.confidence for each in outcomes(result)) < 0.8


@pytest.mark.parametrize("seed", range(3))
def test_no_overlap_is_created_without_a_flag(seed):
    """Outlines that are too wide for their plots cannot all be centred."""
    rng = np.random.default_rng(seed)
    true = [house(15 + 13 * x, 15 + 10 * y, 12, 9) for x in range(4) for y in range(4)]
    given = displaced([shape.buffer(0.6, join_style=2) for shape in true], rng.normal(2, 0.7, (16, 2)))
    result = run_on(given, dsm_of(true))
    placed, found = placed_shapes(result), outcomes(result)
    created = np.array(
        [
            [a.intersection(b).area - c.intersection(d).area for b, d in zip(placed, given)]
            for a, c in zip(placed, given)
        ]
    )
    assert (created > 0.1).any()
    assert all(found[at].flag for at in np.flatnonzero((created > 1).any(axis=1)))


def test_of_two_sources_the_right_one_stays_exactly():
    is_off = [shape.centroid.x > WEST + 70 for shape in VILLAGE]
    result = run_on(displaced(VILLAGE, [(4 * off, -3 * off) for off in is_off]), dsm_of(VILLAGE, 170))
    assert [each.shift != (0, 0) for each in outcomes(result)] == is_off
    assert misses_m(result, VILLAGE).max() < 0.3
    assert "two sources: 50% of the buildings stay as they are, and the others move about 4.0 m west" in str(
        summarise(result)
    )


def test_the_offset_is_the_median_of_what_the_buildings_did():
    terrace = [house(10 + 6 * at, 150, 6, 10) for at in range(20)]
    result = run_on(shifted(terrace, 4, 0) + shifted(VILLAGE[:4], 2.5, 0), dsm_of(terrace + VILLAGE[:4], 170))
    assert result.scene_offset[:2] == pytest.approx(
        np.median([each.shift for each in outcomes(result)], axis=0)
    )
    assert result.scene_offset[:2] == pytest.approx((-4, 0), abs=0.2)


def test_a_footprint_mostly_off_the_raster_is_outside():
    result = run_on([house(-12, 40), house(-3, 70), house(40, 40)], dsm_of([house(-3, 70), house(40, 40)]))
    assert [each.flag for each in outcomes(result)] == ["outside", "", ""]


def test_another_places_footprints_are_not_sure():
    rng = np.random.default_rng(0)
    foreign = [
        affinity.rotate(house(*rng.uniform(10, 150, 2), *rng.uniform(8, 20, 2)), 60 * at) for at in range(30)
    ]
    result = run_on(foreign, dsm_of(VILLAGE, 170))
    assert max(each.confidence for each in outcomes(result)) < 0.8


def test_uncertainty_grows_with_the_rasters_noise_and_holds_the_errors():
    errors = np.random.default_rng(1).normal(2, 1, (30, 2))
    sharp, blurred = dsm_of(ESTATE, 130), dsm_of(ESTATE, 130)
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 14, blurred.values.shape), 3)
    blurred.values[:] = ndimage.gaussian_filter(blurred.values, 2) + noise
    medians = []
    for dsm in (sharp, blurred):
        result = run_on(displaced(ESTATE, errors), dsm)
        radii = np.array([each.uncertainty_m for each in outcomes(result)])
        assert np.mean(misses_m(result, ESTATE) <= radii) >= 0.85
        medians.append(np.median(radii))
    assert 1.3 * medians[0] < medians[1] < 2


def leaning(shapes, east, north):
    """A photo in which each roof stands this far from the foot of its grey walls."""
    roofs = shifted(shapes, east, north)
    bands = photo_of(roofs, 170)[:3]
    walls = (
        dsm_of([a.union(b).convex_hull.difference(b) for a, b in zip(shapes, roofs)], 170, 0.25).values > 20
    )
    return [ArrayRaster(np.where(walls, 200, band.values), band.info.transform) for band in bands]


def test_visible_lean_lowers_the_confidence():
    given = shifted(VILLAGE, 1, -1)
    upright = run_on(given, None, photo_of(VILLAGE, 170)[:3])
    result = run_on(given, None, leaning(VILLAGE, -2, 3))
    assert (upright.warnings, min(each.confidence for each in outcomes(upright)) > 0.9) == ([], True)
    assert "Roofs lean up to about 4 m" in result.warnings[0]
    assert np.median([each.confidence for each in outcomes(result)]) < 0.5
    assert np.median([each.uncertainty_m for each in outcomes(result)]) > 3


def test_a_photo_that_disagrees_does_not_spoil_the_dsm():
    leans = np.random.default_rng(0).uniform(-3, 3, (16, 2))
    result = run_on(
        shifted(VILLAGE, 3, 2), dsm_of(VILLAGE, 170), photo_of(displaced(VILLAGE, leans), 170)[:3]
    )
    assert misses_m(result, VILLAGE).max() < 0.2
    assert "often disagrees" in result.warnings[0]


def test_houses_without_data_follow_their_neighbours():
    dsm = dsm_of(VILLAGE, 170)
    dsm.values[(centres_of(dsm)[:, 0] > WEST + 112).reshape(dsm.values.shape)] = np.nan
    result = run_on(shifted(VILLAGE, 3, 2), dsm, max_shift_m=6)
    assert [each.flag for each in outcomes(result)] == [""] * 12 + ["no_data"] * 4
    assert misses_m(result, VILLAGE).max() < 0.3
