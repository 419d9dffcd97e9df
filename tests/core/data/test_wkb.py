import struct

import pytest
import shapely.wkb
from shapely import affinity, wkt

from footprint_aligner.core.data import wkb


@pytest.mark.parametrize("big_endian", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "POLYGON ((0 0, 9 0, 9 9, 0 0), (5 1, 8 1, 8 4, 5 1))",
        "MULTIPOLYGON Z (((0 0 1, 9 0 2, 9 9 3, 0 0 1)), ((20 0 4, 29 0 5, 29 9 6, 20 0 4)))",
        "GEOMETRYCOLLECTION (POINT (1 2), LINESTRING (0 0, 1 1))",
    ],
)
def test_moves_x_and_y_only(text, big_endian):
    shape = wkt.loads(text)
    (moved,) = wkb.transform_all([shapely.wkb.dumps(shape, big_endian=big_endian)], lambda xy, _: xy + 2)
    assert shapely.wkb.loads(moved).wkt == affinity.translate(shape, 2, 2).wkt


def test_keeps_measures():
    def measured(x):
        return struct.pack("<BIII4d", 1, 3003, 1, 1, x, x, 7, 8)

    assert wkb.transform_all([measured(1)], lambda xy, _: xy + 2) == [measured(3)]
