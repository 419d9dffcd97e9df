import numpy as np
import pytest
from scipy.spatial.distance import pdist

from footprint_aligner.core.data.group import Group
from footprint_aligner.core.data.raster import Window
from footprint_aligner.core.maths.geometry import contains_points
from footprint_aligner.core.rasters.scene import Rasters, Scene
from footprint_aligner.core.registration.published.ground import (
    Areas,
    HeightRange,
    ground_elevation,
    lower_bound,
)
from footprint_aligner.core.registration.published.he_energy import PublishedEnergy, blurred, sobel
from footprint_aligner.core.registration.published.samples import Samples
from tests.helpers import SOUTH, WEST, dsm_of, footprints_of, house, table_of

STILL = np.zeros((1, 3))


def samples_of(*shapes):
    return Samples.of(Group(footprints_of(shapes)), 0.5, np.random.default_rng(0))


def window_of(raster):
    return Window(raster.values[::-1], np.array([WEST, SOUTH]) + 0.25, 0.5)


@pytest.mark.parametrize(("low", "canopy", "ground"), [(70, 100, 11.5), (69, 100, 23.5), (100, 90, 11.5)])
def test_ground_follows_the_70_percent_rule(low, canopy, ground):
    assert ground_elevation(np.repeat([10.0, 23.0], [low, canopy])) == ground


def test_rare_pits_do_not_set_the_lower_bound():
    assert lower_bound(np.repeat([-30, -2.5, -0.5, 5], [9, 10, 1000, 5000])) == -3


def test_heights_are_bounded():
    assert HeightRange.of(np.repeat([0.0, 30.0, 300.0], [100, 1000, 100])) == HeightRange(31.5, -10, 40)


def test_each_square_kilometre_has_its_own_ground():
    dsm = dsm_of([house(1000, 0, 1000, 2000), house(5, 5)], size_m=2000, pixel_m=2, height_m=90)
    areas = Areas(Scene.of(table_of([house(5, 5)]), Rasters(dsm)).dsm)
    assert [areas.at(np.array([WEST + x, SOUTH + 5])).ground_m for x in (900, 1100)] == [21.5, 111.5]


def test_points_are_spaced_as_in_the_paper():
    shape = house(10, 10, 40, 20)
    samples = samples_of(shape)
    assert len(samples.boundary) == 120 / 2
    assert len(samples.interior) == 100
    assert pdist(samples.interior).min() >= 1
    assert contains_points(shape, samples.interior).all()


def test_buildings_count_by_area_and_variance_is_each_ones_own():
    large, small = house(10, 10, 30, 10), house(50, 10, 10, 10)
    height = window_of(dsm_of([large.buffer(1)]))
    assert samples_of(large, small).terms(STILL, height, height)[0, 1:] == pytest.approx([26, 0], abs=1e-6)


def test_blur_is_5_by_5_and_sobel_reads_metres():
    spike = dsm_of([house(50, 50, 0.5, 0.5)])
    assert (blurred(window_of(spike), 20).values > 20.001).sum() == 25
    assert sobel(window_of(dsm_of([house(50, -10, 90, 190)], height_m=3))).values.max() == 3


def test_fine_terms_are_capped_and_normalised():
    tower = house(30, 30)
    energy = PublishedEnergy.fine(
        samples_of(tower),
        window_of(dsm_of([tower.buffer(0.1)], height_m=90)),
        HeightRange(20, -2, 40),
        (1, 0, 0),
    )
    assert (energy.gradient.values.max(), energy.height.values.max()) == (1, 1)
    assert energy.height.values.min() == pytest.approx(2 / 42)
    assert energy.score(STILL) == pytest.approx([1])
