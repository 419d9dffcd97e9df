"""One seed of the real scenes, so that a change which costs accuracy fails at once."""

import pytest

from benchmarks.scenes import trial
from footprint_aligner.api import Settings
from tests.helpers import shared


@pytest.mark.parametrize(
    ("scene", "drift", "scatter"),
    [
        ("delft", 0.92, 0.90),
        ("jordaan", 0.88, 0.80),
        ("business_park", 0.91, 0.90),
        ("guldheden", 0.86, 0.80),
        ("berlin", 0.78, 0.62),
    ],
)
def test_robust_keeps_its_floors(scene, drift, scatter):
    shared(f"scenes/{scene}")
    assert trial(scene, "drift", 1, Settings()).iou >= drift
    assert trial(scene, "scatter", 1, Settings()).iou >= scatter


def test_published_keeps_its_floor():
    shared("scenes/delft")
    assert trial("delft", "drift", 1, Settings(method="published")).iou >= 0.8
