import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.repair import repaired, repaired_all

places = st.sampled_from([0.0, 1.0, 9.0, 20.0, 400.0, 9000.0, np.nan])
corners = st.lists(st.tuples(places, places), min_size=1, max_size=6)
rings = corners | corners.map(lambda each: [*each, each[0]])
SQUARE = [(0, 0), (9, 0), (9, 9), (0, 9)]


def outcomes(results):
    return [each and (each.geometry, each.is_sound) for each in results]


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.lists(rings, max_size=5))
def test_many_at_once_are_repaired_as_each_alone(drawn):
    geometries = [wkb.from_rings([[np.array(each, float)]]) for each in [SQUARE, [*SQUARE, (0, 0)], *drawn]]
    alone = [repaired(each) for each in geometries]
    assert outcomes(repaired_all(geometries)) == outcomes(alone)
    sound = [at for at, each in enumerate(alone) if each and each.is_sound]
    known = repaired_all([geometries[at] for at in sound], is_known_sound=True)
    assert outcomes(known) == outcomes([alone[at] for at in sound])
