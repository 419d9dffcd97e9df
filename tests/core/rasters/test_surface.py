import math

import numpy as np
import pytest
from pyproj import CRS, Geod, Transformer

from footprint_aligner.core.data.frame import Frame, Projection
from footprint_aligner.core.rasters.surface import Surface
from tests.helpers import SOUTH, UTM, WEST, ArrayRaster, centres_of

CENTRE = (WEST + 50, SOUTH + 50)


def ramp(points):
    return 0.3 * (points[..., 0] - WEST) - 0.1 * (points[..., 1] - SOUTH)


@pytest.mark.parametrize(
    ("epsg", "a", "b", "d", "e"),
    [
        (32631, 0.5, 0, 0, -0.5),
        (32631, 0.5, 0, 0, 0.5),
        (32631, 0.125, 0, 0, -0.125),
        (32631, 0.5, 0, 0, -0.8),
        (32631, 0.4, 0.3, 0.3, -0.4),
        (3857, 0.9, 0, 0, -0.9),
        (4326, 8e-6, 0, 0, -8e-6),
    ],
)
def test_windows_put_each_height_where_it_is_on_the_ground(epsg, a, b, d, e):
    crs_wkt = CRS.from_epsg(epsg).to_wkt()
    x, y = Transformer.from_crs(32631, epsg, always_xy=True).transform(*CENTRE)
    raster = ArrayRaster(np.zeros((400, 400)), (a, b, x - 200 * (a + b), d, e, y - 200 * (d + e)), crs_wkt)
    raster.values[:] = ramp(Projection(crs_wkt, Frame(UTM, 1)).to_frame(centres_of(raster))).reshape(400, 400)
    frame = Frame.around(crs_wkt, x, y)
    probes = np.random.default_rng(0).uniform(-12, 12, (50, 2)) + CENTRE
    points = Projection(UTM, frame).to_frame(probes)
    window = Surface(raster, frame, np.array([x, y])).window((*points.min(0) - 2, *points.max(0) + 2))
    assert 0.25 < window.pixel_m < 0.6
    np.testing.assert_allclose(window.sample(points), ramp(probes), atol=0.005)


def test_beyond_the_raster_is_no_data():
    surface = Surface(
        ArrayRaster(np.ones((4, 4)), (1, 0, WEST, 0, -1, SOUTH + 4)), Frame(UTM, 1), np.array(CENTRE)
    )
    assert surface.window((WEST + 2, SOUTH - 1, WEST + 5, SOUTH + 1)).valid.tolist() == [[0, 0, 0], [1, 1, 0]]
    assert not surface.window((WEST + 20, SOUTH, WEST + 25, SOUTH + 4)).valid.any()


@pytest.mark.parametrize(
    ("epsg", "lon", "lat"), [(4326, 10, 60), (3857, 10, 60), (2263, -74, 40.7), (7415, 5, 52)]
)
def test_the_frame_is_in_ground_metres(epsg, lon, lat):
    frame = Frame.around(
        f"EPSG:{epsg}", *Transformer.from_crs(4326, epsg, always_xy=True).transform(lon, lat)
    )
    far = Geod(ellps="WGS84").fwd(lon, lat, 50, 100)[:2]
    assert math.dist(*Projection("EPSG:4326", frame).to_frame(np.array([(lon, lat), far]))) == pytest.approx(
        100, abs=0.02
    )
