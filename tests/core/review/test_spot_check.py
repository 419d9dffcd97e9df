import numpy as np
import pytest

from footprint_aligner.core.review.spot_check import SpotCheck, most_wrong


def test_the_bound_is_the_rule_of_three_in_a_city_and_tighter_in_a_village():
    assert most_wrong(30, 0, 100_000) == pytest.approx(9_500, rel=0.01)
    assert most_wrong(30, 0, 10) == 2
    assert (most_wrong(30, 2, 0), most_wrong(0, 0, 50), most_wrong(5, 5, 20)) == (0, 50, 20)


@pytest.mark.parametrize("truly_wrong", [5, 20, 60])
def test_the_bound_holds_nineteen_times_in_twenty(truly_wrong):
    rng = np.random.default_rng(0)
    bounds = [most_wrong(30, wrong, 170) for wrong in range(31)]
    held = []
    for _ in range(2000):
        found = sum(each < truly_wrong for each in SpotCheck(range(200), rng).unseen[:30])
        held.append(truly_wrong - found <= bounds[found])
    assert np.mean(held) >= 0.945
