import numpy as np
from shapely.geometry import box

from footprint_aligner.core.data.footprint import footprints_in
from footprint_aligner.core.data.frame import Frame
from footprint_aligner.core.data.group import Group
from footprint_aligner.core.evidence.sides import Sides
from tests.helpers import UTM


def test_thinning_spares_small_blocks_and_keeps_every_side():
    house_and_hall = footprints_in(Frame(UTM, 1), {0: box(0, 0, 12, 8), 1: box(30, 0, 90, 40)})
    sides = Sides.of([Group([each]) for each in house_and_hall])
    thinned = sides.thinned(ample_m=150)
    assert np.bincount(sides.walls.groups).tolist() == [40, 200]
    assert np.bincount(thinned.walls.groups).tolist() == [40, 100]
    np.testing.assert_allclose(thinned.lengths_m, sides.lengths_m)
