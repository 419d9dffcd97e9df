import numpy as np
import pytest
from shapely.geometry import Point, Polygon, box
from shapely.ops import unary_union

from footprint_aligner.core.data import wkb
from footprint_aligner.core.maths.geometry import contains_points, oriented_rings
from footprint_aligner.core.maths.scanlines import within_rings


@pytest.mark.parametrize("seed", range(10))
def test_it_agrees_with_shapely_on_parts_and_holes_that_reach_past_the_grid(seed):
    rng = np.random.default_rng(seed)
    discs = [Point(rng.uniform(0, 20, 2)).buffer(rng.uniform(2, 6), 2) for _ in range(6)]
    shape = unary_union(discs).difference(discs[0].buffer(-1))
    xs = np.arange(2, 18, 0.5)
    ys = np.arange(3, 17, 0.5)
    expected = contains_points(shape, np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2))
    assert 0 < expected.mean() < 1
    assert within_rings(wkb.runs(shape.wkb), xs, ys).ravel().tolist() == expected.tolist()


def test_a_point_on_a_shared_wall_belongs_to_one_of_the_neighbours():
    axis = np.arange(4.0)
    quarters = [box(x, y, x + 2, y + 2) for x in (0, 2) for y in (0, 2)]
    owners = sum(within_rings(wkb.runs(each.wkb), axis, axis).astype(int) for each in quarters)
    assert (owners == 1).all()


def test_polygons_may_overlap():
    rings = [ring for x in (0, 1) for ring in wkb.runs(box(x, 0, x + 2, 1).wkb)]
    assert within_rings(rings, np.arange(4) + 0.5, np.array([0.5])).tolist() == [[True, True, True, False]]


def test_a_grid_may_be_empty():
    rings = wkb.runs(box(0, 0, 2, 2).wkb)
    assert within_rings(rings, np.empty(0), np.arange(2.0)).shape == (2, 0)
    assert within_rings(rings, np.arange(2.0), np.empty(0)).shape == (0, 2)


def test_a_hole_stays_empty_whichever_way_it_was_drawn():
    shape = Polygon(box(0, 0, 3, 3).exterior, [box(1, 1, 2, 2).exterior])
    is_inside = within_rings(oriented_rings(shape), np.arange(3) + 0.5, np.array([1.5]))
    assert is_inside.tolist() == [[True, False, True]]


def test_an_empty_shape_has_no_cells():
    assert within_rings(oriented_rings(Polygon()), np.arange(2.0), np.arange(1.0)).tolist() == [
        [False, False]
    ]
