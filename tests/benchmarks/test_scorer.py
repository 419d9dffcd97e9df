"""Our error cases and scorer against the yardstick that comes with the real scenes."""

import pytest

from benchmarks import own
from benchmarks.layers import read_layer
from benchmarks.planted import CASES, with_errors
from benchmarks.scenes import Task, scene_file, truth_of
from benchmarks.scoring import half_mapped, mean_iou_of
from footprint_aligner import api
from tests.helpers import scenekit

SCENES = ["delft", "ann_arbor", "kampala"]  # in metres, in feet and in Web Mercator


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("scene", SCENES)
def test_a_seed_plants_the_same_errors_and_gets_the_same_score(scene, case):
    kit = scenekit()
    their_truth = kit.read(scene_file(scene, "truth.gpkg"))
    theirs = kit.displace(their_truth, case, 7, 10)
    ours = with_errors(truth_of(scene), case, 7, 10)
    assert ours.keys() == theirs.keys()
    assert max(ours[bid].hausdorff_distance(theirs[bid]) for bid in ours) < 1e-4
    assert mean_iou_of(truth_of(scene), ours) == kit.score(their_truth, theirs)["iou"]


@pytest.mark.parametrize("scene", ["berlin", "banepa"])
def test_real_errors_get_the_same_score(scene):
    kit = scenekit()
    mapped = scene_file(scene, "mapped.gpkg")
    theirs = kit.score(*kit.mapped(mapped.parent))["iou"]
    assert mean_iou_of(Task(scene).truth, read_layer(mapped).shapes) == theirs


def test_the_chessboard_is_the_same():
    kit = scenekit()
    west, south = truth_of("kampala").shapes[1].bounds[:2]
    extent = (west - 130, south - 150, west + 220, south + 170)
    their_known, their_white = kit.chessboard(kit.read(scene_file("kampala", "truth.gpkg")), extent)
    known, white = half_mapped(truth_of("kampala"), extent)
    assert known.keys() == their_known.keys()
    assert white.symmetric_difference(their_white).area < 0.01 < white.area


def test_any_truth_can_be_measured(town_files, capsys):
    own.on_truth("a town", town_files.truth, town_files.dsm, None, [1])
    row = next(line for line in capsys.readouterr().out.splitlines() if "drift" in line)
    before, after = map(float, row.strip("| ").split("|")[1:])
    assert before < 0.6 < 0.9 < after


def test_a_truth_in_degrees_is_refused(town_files, tmp_path):
    path = tmp_path / "truth.geojson"
    path.write_text('{"type": "Polygon", "coordinates": [[[3, 52], [3.1, 52], [3, 52.1], [3, 52]]]}')
    with pytest.raises(api.AlignerError, match="projected CRS"):
        own.on_truth("a town", path, town_files.dsm, None, [1])
