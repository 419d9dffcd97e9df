from dataclasses import asdict

import pytest
from shapely import affinity

from footprint_aligner.core.errors import AlignerError
from footprint_aligner.core.evaluation import angle_between, evaluate
from tests.helpers import house, table_of

TRUTH = table_of([house(0, 0, 20, 10), house(50, 0, 20, 10), house(90, 0)])
RESULT = table_of([house(0, 0, 20, 10), house(60, 0, 15, 10)])


@pytest.mark.parametrize("id_field", ["bid", None])
def test_measures_are_means_over_buildings(id_field):
    assert asdict(evaluate(RESULT, TRUTH, id_field)) == pytest.approx(
        {
            "buildings": 2,
            "unmatched": 1,
            "iou": (1 + 10 / 25) / 2,
            "precision": (1 + 10 / 15) / 2,
            "recall": (1 + 10 / 20) / 2,
            "f1": (1 + 20 / 35) / 2,
            "share_iou_75": 0.5,
            "centroid_distance_m": 7.5 / 2,
            "angle_deg": 0,
        },
        abs=1e-6,
    )


def test_the_angle_is_that_of_a_turn():
    assert angle_between(house(0, 0), affinity.rotate(house(0, 0), -2.5)) == pytest.approx(2.5, abs=1e-4)


def test_the_longest_chord_rescues_near_squares():
    def kite(width, depth):  # two opposite corners cut off, so that one diagonal is the longest
        return house(0, 0, width, depth).difference(house(-1, -1, 2, 2) | house(width - 1, depth - 1, 2, 2))

    assert angle_between(kite(10.1, 10), kite(10, 10.1)) < 1


def test_a_missing_field_is_named():
    with pytest.raises(AlignerError, match="no field “osm_id”, only bid"):
        evaluate(RESULT, TRUTH, "osm_id")
