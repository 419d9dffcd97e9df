"""Simulated scenes that break an assumption of the method. It must then be right, or else not sure."""

import re

import numpy as np
import pytest
from shapely import affinity, ops
from shapely.geometry import Polygon

from footprint_aligner.core.review.review import Review
from footprint_aligner.core.run.summary import summarise
from footprint_aligner.core.run.writer import write_run
from tests.helpers import (
    SOUTH,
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


def town_of(seed):
    rng = np.random.default_rng(seed)
    plots = [np.array([40 + 35 * x, 40 + 35 * y]) + rng.uniform(-6, 6, 2) for x in range(7) for y in range(7)]
    return [affinity.rotate(house(*plot, *rng.uniform(8, 18, 2)), rng.uniform(0, 90)) for plot in plots]


TOWN = town_of(0)
MIDDLE = ops.unary_union(TOWN).centroid


@pytest.fixture(scope="module")
def dsm():
    return dsm_of(TOWN, 310)


def are_sure(result):
    return np.array([each.confidence >= 0.8 for each in outcomes(result)])


def advised(result, setting):
    return float(re.search(rf"Run again with a maximum {setting} of (\d+)", str(summarise(result)))[1])


def turned(degrees):
    return [affinity.rotate(shape, degrees, MIDDLE) for shape in TOWN]


@pytest.mark.parametrize("shift_m", [10.6, 12.5, 40])
def test_a_layer_beyond_the_limit_is_not_sure_and_the_advice_works(dsm, shift_m):
    given = shifted(TOWN, 0.8 * shift_m, -0.6 * shift_m)
    result = run_on(given, dsm)
    assert not are_sure(result).any()
    assert max(np.hypot(*each.shift) for each in outcomes(result)) <= 10 + 1e-3
    assert {each.flag for each in outcomes(result)} <= {"at_limit", "outside"}
    again = run_on(given, dsm, max_shift_m=advised(result, "shift"))
    assert (misses_m(again, TOWN).max() < 0.5, are_sure(again).all()) == (True, True)


def test_no_value_is_advised_that_was_given_or_is_not_allowed(dsm):
    summary = str(summarise(run_on(shifted(TOWN, 0, -99), dsm, max_shift_m=95)))
    assert "Run again with a maximum shift of auto" in summary
    assert "Run again" not in str(summarise(run_on(shifted(TOWN, 0, -95), dsm, max_shift_m=100)))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (shifted(TOWN, 56, -42), "Scene-wide offset: 56.0 m west, 42.0 m north"),
        (shifted(turned(5), 20, 0), "° anticlockwise on the raster. That was taken out."),
        (
            [affinity.scale(shape, 1.03, 1.03, origin=MIDDLE) for shape in shifted(TOWN, 0, 15)],
            "3.0% too large",
        ),
    ],
)
def test_auto_takes_out_the_layers_offset_turn_and_scale(dsm, given, words):
    result = run_on(given, dsm, max_shift_m="auto")
    assert (misses_m(result, TOWN).max() < 0.4, are_sure(result).all()) == (True, True)
    assert [each.area for each in placed_shapes(result)] == pytest.approx([each.area for each in given])
    assert words in str(summarise(result))


def test_auto_changes_nothing_where_the_layer_is_near(dsm):
    given = shifted(TOWN, 3, -2)
    assert outcomes(run_on(given, dsm, max_shift_m="auto")) == outcomes(run_on(given, dsm))


def test_the_review_finds_the_scores_around_a_far_shift(dsm, tmp_path):
    write_run(run_on(shifted(TOWN, 30, -12), dsm, max_shift_m="auto"), tmp_path / "run.gpkg")
    review = Review(tmp_path / "run.gpkg")
    found = review.file.alternatives(review.groups[1])
    best = np.argwhere(found.shortfall == 0).mean(axis=0)[::-1] - len(found.shortfall) // 2
    assert best * found.step_m == pytest.approx((-30, 12), abs=1)


def test_a_turned_layer_names_the_rotation_and_the_advice_works(dsm):
    result = run_on(turned(5), dsm)
    assert not are_sure(result).any()
    assert "--max-rotation" in str(summarise(result))
    limits = {"max_shift_m": advised(result, "shift"), "max_rotation_deg": advised(result, "rotation")}
    again = run_on(turned(5), dsm, **limits)
    assert (misses_m(again, TOWN).max() < 0.5, are_sure(again).all()) == (True, True)


def test_a_part_beyond_the_limit_is_not_sure_and_auto_places_it(dsm):
    is_off = np.arange(len(TOWN)) >= 39
    given = [affinity.translate(shape, 13 * off, 5 * off) for shape, off in zip(TOWN, is_off)]
    result = run_on(given, dsm)
    assert are_sure(result).tolist() == (~is_off).tolist()
    assert "The best fit of 10 footprints lies about 14 m away" in str(summarise(result))
    automatic = run_on(given, dsm, max_shift_m="auto")
    assert misses_m(automatic, TOWN).max() < 0.4
    assert max(np.hypot(*each.shift) for each in outcomes(automatic)[:39]) < 0.2


@pytest.mark.parametrize(("shift_m", "pitch"), [(11, 0), (17, 0.6), (-25, 0.6)])
def test_identical_houses_do_not_take_their_neighbours_roofs(shift_m, pitch):
    estate = [house(40 + 14 * x, 40 + 26 * y, 8, 10) for x in range(12) for y in range(6)]
    given, dsm = shifted(estate, shift_m, 1), dsm_of(estate, 240)
    from_ridge_m = np.abs((centres_of(dsm)[:, 1] - SOUTH - 40) % 26 - 5).reshape(dsm.values.shape)
    dsm.values -= (dsm.values > 20) * pitch * from_ridge_m
    dsm.values += np.random.default_rng(0).normal(0, 0.05, dsm.values.shape)
    assert not are_sure(run_on(given, dsm)).any()
    automatic = run_on(given, dsm, max_shift_m="auto")
    assert (misses_m(automatic, estate).max() < 0.4, are_sure(automatic).all()) == (True, True)


def test_houses_beyond_a_seam_do_not_share_their_terraces_confidence():
    terrace = [house(20 + 7 * at, 160, 7, 10 + 2 * (at % 3)) for at in range(18)]
    shown = [*terrace[:13], *shifted(terrace[13:], 0, 4.5)]
    result = run_on(terrace + VILLAGE, dsm_of(shown + VILLAGE, 190))
    assert are_sure(result)[:11].all()
    assert not are_sure(result)[14:18].any()


def test_one_house_among_many_like_it_cannot_rule_out_chance():
    """It fits a roof within reach, but it would fit one at any other offset too."""
    estate = [house(10 + 24 * x, 10 + 24 * y, 12, 9) for x in range(9) for y in range(9)]
    given = shifted(estate[40:41], 3, 2)
    assert are_sure(run_on(given, dsm_of(estate[40:41], 230))).all()
    result = run_on(given, dsm_of(estate, 230))
    assert not are_sure(result).any()
    assert "too few to tell" in result.warnings[0]


def test_a_drawn_map_is_named_and_nothing_is_sure():
    plan = dsm_of(VILLAGE, 170)
    is_building = plan.values > 20
    colours = ((217, 242), (208, 239), (201, 233))
    drawn = [ArrayRaster(np.where(is_building, *each), plan.info.transform) for each in colours]
    result = run_on(VILLAGE, None, drawn)
    assert ("like a drawn map" in result.warnings[0], are_sure(result).any()) == (True, False)
    assert run_on(VILLAGE, None, photo_of(VILLAGE, 170)[:3]).warnings == []


@pytest.mark.parametrize("bands", [1, 3])
def test_on_a_grey_photo_alone_a_house_that_leaves_the_others_is_not_sure(bands):
    given = [*shifted(VILLAGE[:1], -4, 3), *shifted(VILLAGE[1:], 1, 1)]
    colour = photo_of(VILLAGE, 170)[:3]
    assert are_sure(run_on(given, None, colour)).all()
    result = run_on(given, None, colour[:1] * bands)
    assert are_sure(result).tolist() == [False] + [True] * 15
    assert "is grey" in result.warnings[0]
    assert not any("is grey" in each for each in run_on(given, dsm_of(VILLAGE, 170), colour[:1]).warnings)


@pytest.mark.parametrize("raster", ["dsm", "photo"])
def test_parts_stay_in_their_houses_however_many(raster):
    terrace = [house(20 + 12 * at, 160, 12, 14) for at in range(8)]
    parts = [house(22 + 12 * at + 3 * step, 163 + 3 * step, 2.5, 2.5) for at in range(8) for step in range(3)]
    true = terrace + VILLAGE
    rasters = (dsm_of(true, 190),) if raster == "dsm" else (None, photo_of(true, 190)[:3])
    result = run_on(shifted(parts + true, 3, -2), *rasters)
    assert misses_m(result, parts).max() < 0.4
    assert list(range(32)) in [each.rows for each in groups_of(result)]


def test_a_building_that_stands_is_found_however_poor_its_outline():
    too_wide = [shape.buffer(2, join_style=2) for shape in VILLAGE[:4]]
    result = run_on([*too_wide, *VILLAGE[4:]], dsm_of(VILLAGE[1:], 170))
    assert [each.flag == "not_found" for each in outcomes(result)] == [True] + [False] * 15


@pytest.mark.parametrize("step", [1, -1])
def test_where_a_ring_starts_and_which_way_it_runs_change_nothing(step):
    dsm = dsm_of(VILLAGE[::2], 170)
    dsm.values += np.sin(centres_of(dsm)[:, 0] - WEST).reshape(dsm.values.shape)
    given = shifted(VILLAGE, 3, 2)
    others = [
        Polygon(np.roll(each.exterior.coords[:-1], 1 + at % 3, axis=0)[::step])
        for at, each in enumerate(given)
    ]
    first, second = (outcomes(run_on(each, dsm)) for each in (given, others))
    np.testing.assert_allclose([each.shift for each in first], [each.shift for each in second], atol=1e-6)
    assert [each[1:] for each in first] == [each[1:] for each in second]
