import pytest

from footprint_aligner.api import AlignerError, Settings


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"max_shift_m": -1}, "Maximum shift cannot be -1. Give a number from 0.5 to 100 m, or auto"),
        ({"max_shift_m": "far"}, "cannot be “far”. Give a number from 0.5 to 100 m, or auto"),
        ({"max_shift_m": "101"}, "Maximum shift cannot be 101"),
        ({"max_shift_m": None}, "Maximum shift cannot be None"),
        ({"max_rotation_deg": "auto"}, "Maximum rotation cannot be auto. Give a number from 0 to 10 °[.]"),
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


@pytest.mark.parametrize(
    ("given", "kept", "reach_m"),
    [("auto", "auto", 10), (" Auto", "auto", 10), (25, 25, 25), ("7.5", 7.5, 7.5)],
)
def test_the_maximum_shift_is_a_number_or_automatic(given, kept, reach_m):
    settings = Settings(max_shift_m=given)
    assert (settings.max_shift_m, settings.reach_m) == (kept, reach_m)
    assert settings.is_shift_automatic == (kept == "auto")


def test_the_maximum_shift_is_ten_metres_by_default():
    assert Settings().max_shift_m == 10
