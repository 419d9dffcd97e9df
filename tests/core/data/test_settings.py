import pytest

from footprint_aligner.api import AlignerError, Settings


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"max_shift_m": -1}, "Maximum shift cannot be -1. Give a number from 0.5 to 100 m"),
        ({"max_shift_m": float("nan")}, "Maximum shift cannot be nan"),
        ({"seed": 1.5}, "a whole number"),
        ({"method": "best"}, "one of"),
        ({"fine_weights": "1, 2"}, "three numbers"),
        ({"fine_weights": (0, 0, 0)}, "three numbers"),
    ],
)
def test_bad_values_name_the_setting_and_its_range(values, message):
    with pytest.raises(AlignerError, match=message):
        Settings(**values)


def test_weights_may_be_text():
    assert Settings(coarse_weights="0.2, 0.3,0.5").coarse_weights == (0.2, 0.3, 0.5)
