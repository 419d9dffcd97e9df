import pytest
from shapely.geometry import box
from shapely.ops import unary_union

from footprint_aligner.core.data.footprint import union_of


@pytest.mark.parametrize("overlap_m", [0, 0.005, 3])
def test_a_row_of_houses_has_one_outline_however_they_overlap(overlap_m):
    houses = [box(6 * at, at % 2, 6 * at + 6 + overlap_m, 10) for at in range(20)]
    outline = union_of([each.wkb for each in houses])
    assert outline.geom_type == "Polygon"
    assert outline.symmetric_difference(unary_union(houses)).area < 1e-6
