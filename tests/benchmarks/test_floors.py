"""One seed of the real scenes, so that a change which costs accuracy fails at once."""

import pytest

from benchmarks import ortho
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


@pytest.mark.parametrize(("scene", "drift", "scatter"), [("kampala", 0.93, 0.91), ("atlanta", 0.91, 0.87)])
def test_robust_keeps_its_floors_on_orthophotos(scene, drift, scatter):
    shared(f"scenes/{scene}")
    found = ortho.ious(ortho.trials(scene, [1, 2]))
    assert found[0] >= drift
    assert found[1] >= scatter
