import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.geometry import MultiPoint, box

from footprint_aligner.core.maths.coverage import coverage
from footprint_aligner.core.maths.geometry import oriented_rings

PLACES = st.one_of(st.integers(-2, 6).map(float), st.integers(-200, 600).map(lambda each: each / 100))


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.tuples(PLACES, PLACES), min_size=3, max_size=6))
def test_each_cell_gets_the_area_that_covers_it(points):
    shape = MultiPoint(points).convex_hull.buffer(0).difference(box(1.5, 1, 2.2, 2.5))
    corners = [ring @ (1, 1j) for ring in oriented_rings(shape)] or [np.zeros(2, complex)]
    starts, ends = (np.concatenate([each[part] for each in corners]) for part in (np.s_[:-1], np.s_[1:]))
    empty, found = coverage(starts, ends, np.ones(len(starts), int), 2, 4)
    wanted = [[shape.intersection(box(x, y, x + 1, y + 1)).area for x in range(4)] for y in range(4)]
    np.testing.assert_allclose(found, wanted, atol=1e-5)
    assert not empty.any()
