"""The real scenes, so that a change which costs accuracy or trust fails at once.

Each floor lies a little under the figure that docs/benchmarks.md gives, or under that of the first seed.
"""

import numpy as np
import pytest

from benchmarks.learning import chessboard_iou
from benchmarks.model_grid import Grid, roof_faces
from benchmarks.models import modelled
from benchmarks.refit import lesson
from benchmarks.scenes import ALL_REAL_SCENES, Task, register, trial
from benchmarks.shapes import mended
from benchmarks.situations import situation
from benchmarks.solids import fault_of
from footprint_aligner.api import Settings
from tests.helpers import scenekit, shared


@pytest.mark.parametrize(
    ("scene", "floor"),
    list(zip(ALL_REAL_SCENES, [0.80, 0.833, 0.975, 0.92, 0.705, 0.84, 0.785, 0.815])),
)
def test_real_errors_keep_their_floors(scene, floor):
    shared(f"scenes/{scene}")
    assert trial(Task(scene)).iou >= floor


def test_the_confidence_holds_on_real_errors():
    shared("scenes")
    found = [each for scene in ALL_REAL_SCENES for each in trial(Task(scene)).buildings if each.has_place]
    sure = [each.error_m <= 2 for each in found if each.confidence >= 0.8]
    assert (np.mean(sure) >= 0.98, len(sure) >= 0.9 * len(found)) == (True, True)
    assert 0.85 <= np.mean([each.error_m <= each.uncertainty_m for each in found]) <= 0.95


@pytest.mark.parametrize(
    ("name", "scene"),
    [
        ("beyond", "delft"),
        ("fifth beyond", "capitole"),
        ("turned", "ann_arbor"),
        ("seams", "jordaan"),
        ("grey", "berlin"),
    ],
)
def test_sure_means_right_where_an_assumption_is_broken(name, scene):
    shared(f"scenes/{scene}")
    scored = [each for each in trial(situation(name, scene, 1)).buildings if each.is_scored]
    sure = [each for each in scored if each.confidence >= 0.8]
    assert sum(each.error_m > 2 for each in sure) <= 0.02 * len(sure)
    assert name in ("beyond", "turned") or len(sure) > len(scored) / 2


def test_trust_is_measured_as_the_scorer_does():
    kit = scenekit()
    truth, _ = kit.mapped(shared("scenes/ann_arbor"))
    task = Task("ann_arbor")
    theirs = kit.trust(truth, kit.read(register(task), "buildings", truth.crs))
    ours = [(each.confidence, each.error_m) for each in trial(task).buildings if each.has_place]
    np.testing.assert_allclose(sorted(ours), sorted(theirs))


@pytest.mark.parametrize(
    ("scene", "floors"),
    [
        ("delft", {"drift": 0.92, "scatter": 0.90, "traced": 0.89, "mixed": 0.92, "sketched": 0.81}),
        ("jordaan", {"drift": 0.88, "scatter": 0.88}),
        ("business_park", {"drift": 0.91, "scatter": 0.90, "traced": 0.90}),
        ("guldheden", {"drift": 0.86, "scatter": 0.80, "mixed": 0.91}),
        ("berlin", {"drift": 0.78, "scatter": 0.62, "traced": 0.77}),
        ("kampala", {"drift": 0.93, "scatter": 0.91, "traced": 0.91}),
        ("atlanta", {"drift": 0.91, "scatter": 0.87}),
    ],
)
def test_planted_errors_keep_their_floors(scene, floors):
    shared(f"scenes/{scene}")
    found = {case: trial(Task(scene, case, 1)).iou for case in floors}
    assert {case: iou for case, iou in found.items() if iou < floors[case]} == {}


@pytest.mark.parametrize(
    ("scene", "raster", "floor"),
    [("minimes", "dsm.tif", 0.51), ("guldheden", "dsm.tif", 0.8), ("banepa", "ortho.tif", 0.64)],
)
def test_the_learner_keeps_its_floors(scene, raster, floor):
    shared(f"scenes/{scene}")
    assert chessboard_iou(scene, [raster], 1) >= floor


@pytest.mark.parametrize(
    ("task", "gain"),
    [
        (Task("kampala", "sketched", 1), 0.015),
        (Task("kampala", "aligned", 1), -0.01),
        (Task("delft", "sketched", 1), -0.002),
    ],
)
def test_mending_helps_wrong_shapes_spares_true_ones_and_opens_no_wall(task, gain):
    shared(f"scenes/{task.scene}")
    found = mended(task)
    assert (found.ious[1] - found.ious[0] >= gain, found.faults) == (True, 0)


@pytest.mark.parametrize(
    ("scene", "reference", "rmse_m", "faces"),
    [("berlin", "reference_dsm.tif", 1.15, 3), ("jordaan", "dsm.tif", 0.45, 6)],
)
def test_roofs_keep_their_floors_and_are_valid(scene, reference, rmse_m, faces):
    grid = Grid.of(shared(f"scenes/{scene}/{reference}"))
    buildings, _ = modelled(scene)
    scored = [each for each in buildings if each[0]["scored"]]
    assert grid.median_rmse_m(scored) <= rmse_m
    assert np.median([len(roof_faces(solids)) for _, solids in scored]) <= faces
    assert not [fault for _, solids in buildings for fault in map(fault_of, solids) if fault]


def test_published_keeps_its_floor():
    shared("scenes/delft")
    assert trial(Task("delft", "drift", 1, Settings(method="published"))).iou >= 0.8


@pytest.mark.parametrize(
    ("task", "gain"), [(Task("banepa"), 0), (Task("minimes", rasters=("ortho.tif",)), 0.08)]
)
def test_refitting_does_no_harm_and_learns_a_shared_error(task, gain):
    shared(f"scenes/{task.scene}")
    learned = lesson(task)
    assert learned.iou_after - learned.iou_before >= gain
