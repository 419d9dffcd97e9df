import re

import numpy as np
import pytest
from shapely import affinity

from footprint_aligner.core.data.settings import Settings
from footprint_aligner.core.errors import AlignerError
from footprint_aligner.core.registration.published.bulatov import neighbours_median
from footprint_aligner.core.registration.published.bulatov_energy import dominant_colour
from tests.helpers import ArrayRaster, dsm_of, house, outcomes, photo_of, register, shifted, table_of

HOUSES = [
    affinity.rotate(house(10 + 30 * x, 12 + 30 * y, 12 + x, 8 + y), 25 * (x + y))
    for x in range(3)
    for y in range(3)
]


def run(ortho, dsm=None, probability=None, shapes=HOUSES, **settings):
    return register(
        table_of(shifted(shapes, 2.3, -1.6)), dsm, Settings(max_shift_m=5, **settings), ortho, probability
    )


def assert_restored(result, within_m=0.3):  # one working pixel
    np.testing.assert_allclose(
        [each.shift for each in outcomes(result)], [(-2.3, 1.6)] * len(outcomes(result)), atol=within_m
    )


def changed(bands, change):
    return [ArrayRaster(change(band.values), band.info.transform) for band in bands]


def bordered(values):
    return np.where(np.arange(values.shape[1]) < 0.84 * values.shape[1], values, 0)


@pytest.fixture(scope="module")
def photo():
    return photo_of(HOUSES)


FORMS = {
    "rgb": lambda bands: bands[:3],
    "rgb and infrared": lambda bands: bands,
    "grey": lambda bands: bands[:1],
    "grey as rgb": lambda bands: bands[:1] * 3,
    "16 bits": lambda bands: changed(bands, lambda values: values * 200),
    "reflectance": lambda bands: changed(bands, lambda values: values / 400),
    "black border": lambda bands: changed(bands[:3], bordered),
    "5 cm": lambda _: photo_of(HOUSES, pixel_m=0.05)[:3],
}


@pytest.mark.parametrize("form", FORMS)
def test_roofs_are_found_and_not_their_shadows(photo, form):
    assert_restored(run(FORMS[form](photo)))


def test_metre_pixels_do_to_within_a_pixel():
    assert_restored(run(photo_of(HOUSES, pixel_m=1)), 0.7)


def test_the_fourth_band_is_judged_by_its_values(photo):
    assert run(photo).scene.image.infrared is not None
    assert (
        run([*photo[:3], *changed(photo[3:], lambda values: 0 * values + 255)]).scene.image.infrared is None
    )


def test_a_photo_that_is_off_is_reported_and_the_dsm_followed():
    """The DSM lacks the first house, which is then placed by the photo, less the photo's offset."""
    result = run(photo_of(shifted(HOUSES, 1.5, 0)), dsm_of(HOUSES[1:]))
    assert re.match(r"The orthophoto lies 1\.[3-7] m east, 0\.[0-2] m", result.warnings[0])
    assert_restored(result, 0.3)
    assert outcomes(result)[0].flag == ""


def test_the_photo_settles_what_the_dsm_leaves_open():
    real, twin = house(40, 40, 5, 12), house(46, 37.5, 5, 12)
    dsm = dsm_of([real, twin])
    alone, both = (outcomes(run(ortho, dsm, shapes=[real]))[0] for ortho in ((), photo_of([real])[:3]))
    assert alone.confidence < 0.8 < both.confidence
    assert both.shift == pytest.approx((-2.3, 1.6), abs=0.3)


def test_infrared_keeps_a_clipped_hedge_out_of_the_dsm():
    hedge = house(40, 40)
    bare, leafy = photo_of([], trees=[hedge])[:3], photo_of([], trees=[hedge])
    flat = changed(bare, lambda values: 0 * values + 60)
    without, with_infrared = (
        outcomes(run(bands, dsm_of([hedge]), shapes=[hedge]))[0] for bands in (flat, [*flat, leafy[3]])
    )
    assert (without.flag, with_infrared.flag) == ("", "not_found")


@pytest.mark.parametrize("options", [{}, {"outside_weight": "decaying"}, {"alpha": 1}])
def test_bulatov_restores_a_common_shift(photo, options):
    assert_restored(run(photo, method="published", **options), 0.4)


def test_bulatov_follows_a_building_probability():
    noise = photo_of([])[:3]
    probability = changed([dsm_of(HOUSES)], lambda values: 255 * (values > 20))[0]
    assert_restored(run(noise, probability=probability, method="published", alpha=1), 0.5)


def test_dominant_colour_and_the_neighbours_median():
    assert dominant_colour(np.array([[0, 17, 31, 250], [0, 40, 47, 250]])).tolist() == [24, 40]
    poses = np.array([(1, 1, 0)] * 5 + [(9, 9, 0)])
    assert neighbours_median(np.arange(12).reshape(6, 2), poses).tolist() == [[1, 1, 0]] * 6


def test_combinations_that_mean_nothing_are_refused(photo):
    with pytest.raises(AlignerError, match="no raster to work with"):
        run(())
    with pytest.raises(AlignerError, match="together cannot be published"):
        run(photo, dsm_of(HOUSES), method="published")
    with pytest.raises(AlignerError, match="blank at the footprints"):
        run(changed(photo, lambda values: 0 * values))
