import numpy as np
import pytest
from shapely import affinity
from shapely.geometry import LineString, Point
from shapely.ops import unary_union

from footprint_aligner import api
from footprint_aligner.core.align import register_to_file
from footprint_aligner.core.choices import OUTLINE_METHODS
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.outlines import tracing
from footprint_aligner.core.outlines.pipeline import Detection, detect_to_file
from footprint_aligner.core.rasters.scene import Rasters
from footprint_aligner.core.review.review import Review
from tests.helpers import SOUTH, WEST, centres_of, dsm_of, house, iou, photo_of, records, table_of

ELL = affinity.rotate(house(20, 20, 30, 10).union(house(20, 20, 10, 26)), 25)
HOUSES = [house(15, 15), house(60, 20, 18, 12), house(20, 65, 16, 12), house(62, 66)]


@pytest.fixture
def detect(tmp_path):
    def run(rasters, known=None, roads=None, **how):
        known, roads = (each and table_of(each) for each in (known, roads))
        detect_to_file(rasters, known, roads, tmp_path / "found.gpkg", Detection(**how), SILENT)
        return records(tmp_path / "found.gpkg")

    return run


def corners(row):
    return len(row["shape"].geoms[0].exterior.coords) - 1


@pytest.mark.parametrize("method", OUTLINE_METHODS)
def test_each_method_gives_a_turned_ell_six_corners(detect, method):
    (found,) = detect(Rasters(dsm_of([ELL])), outlines=method)
    assert corners(found) == 6
    assert iou(found["shape"], ELL) > 0.88


def test_trees_and_hills_are_not_buildings(detect):
    dsm = dsm_of(HOUSES[:1])
    east, north = (centres_of(dsm) - (WEST, SOUTH)).T.reshape(2, *dsm.values.shape)
    dsm.values += 9 * np.exp(-((east - 70) ** 2 + (north - 70) ** 2) / 300)
    crown = np.hypot(east - 25, north - 70) < 7
    dsm.values[crown] += np.random.default_rng(0).uniform(6, 11, crown.sum())
    (found,) = detect(Rasters(dsm))
    assert iou(found["shape"], HOUSES[0]) > 0.85


def test_a_building_across_tiles_comes_out_whole(detect, monkeypatch):
    (whole,) = detect(Rasters(dsm_of([ELL])))
    monkeypatch.setattr(tracing, "TILE_M", 30.0)
    (tiled,) = detect(Rasters(dsm_of([ELL])))
    assert iou(whole["shape"], tiled["shape"]) > 0.98


def test_a_given_mask_needs_no_dsm(detect):
    mask = dsm_of(HOUSES)
    mask.values = (mask.values > 20) * np.float32(255)
    assert (
        iou(unary_union([row["shape"] for row in detect(Rasters(probability=mask))]), unary_union(HOUSES))
        > 0.93
    )


def test_new_gone_and_reshaped_are_told_apart(detect):
    winged = HOUSES[1].union(house(60, 32, 9, 9))
    found = {
        row["change"]: row for row in detect(Rasters(dsm_of([HOUSES[0], winged, HOUSES[3]])), HOUSES[:3])
    }
    assert {change: row["bid"] for change, row in found.items()} == {"reshaped": 1, "gone": 2, "new": None}
    assert iou(found["reshaped"]["shape"], winged) > 0.9
    assert iou(found["new"]["shape"], HOUSES[3]) > 0.85


def test_a_moved_front_keeps_its_right_angles_and_its_party_wall(detect):
    true = [house(40, 42, 8, 10), house(48, 42, 8, 10)]
    drawn = [house(40, 42, 8, 8), house(48, 42, 8, 8)]
    assert detect(Rasters(dsm_of(true + HOUSES)), true + HOUSES, refine_edges=True) == []
    found = detect(Rasters(dsm_of(true + HOUSES)), drawn + HOUSES, refine_edges=True)
    first, second = (row["shape"] for row in sorted(found, key=lambda row: row["bid"]))
    assert iou(first, true[0]) > 0.97
    assert first.area == pytest.approx(first.envelope.area)
    assert first.intersection(second).length == pytest.approx(10, abs=0.3)


def test_only_accepted_proposals_are_exported_and_they_are_marked(tmp_path):
    run, out = tmp_path / "run.gpkg", tmp_path / "out.gpkg"
    rasters = Rasters(dsm_of([HOUSES[0], HOUSES[1].union(house(60, 32, 9, 9)), HOUSES[3]]))
    register_to_file(
        table_of(HOUSES[:3]), rasters, run, api.Settings(find_changes=True, max_shift_m=3), SILENT
    )
    api.export(run, out=out, accept_above=0)
    assert [row["bid"] for row in records(out)] == [0, 1, 2]
    review = Review(run)
    for row in records(run, "proposals"):
        review.accept([row["group_id"]])
    assert "holds no changes of shape" in str(api.export(run, out=tmp_path / "report.html"))
    api.export(run, out=out)
    assert {row["bid"]: row["change"] or "" for row in records(out)} == {
        0: "",
        1: "reshaped",
        2: "gone",
        None: "new",
    }


def write_model(path, side=64):
    """A network that calls red pixels buildings, and is wrong along the top of every tile."""
    onnx = pytest.importorskip("onnx")
    pytest.importorskip("onnxruntime")
    make, spoilt = onnx.helper, np.zeros((1, 1, side, side), np.float32)
    spoilt[:, :, :6] = 50
    weights = {"w": np.float32([20, -20, 0]).reshape(1, 3, 1, 1), "b": spoilt - 2}
    graph = make.make_graph(
        [make.make_node("Conv", ["image", "w"], ["red"]), make.make_node("Add", ["red", "b"], ["scores"])],
        "red",
        [make.make_tensor_value_info("image", 1, [1, 3, side, side])],
        [make.make_tensor_value_info("scores", 1, [1, 1, side, side])],
        [onnx.numpy_helper.from_array(value, name) for name, value in weights.items()],
    )
    onnx.save(make.make_model(graph, opset_imports=[make.make_opsetid("", 13)], ir_version=8), path)
    return path


def test_a_model_runs_over_tiles_without_their_borders_showing(detect, tmp_path):
    photo = photo_of(HOUSES, pixel_m=0.5, trees=[Point(WEST + 45, SOUTH + 50).buffer(6)])
    found = detect(Rasters(ortho=photo[:3]), onnx=write_model(tmp_path / "red.onnx"))
    assert len(found) == 4
    assert iou(unary_union([row["shape"] for row in found]), unary_union(HOUSES)) > 0.85


def test_an_instance_model_replaces_only_small_compact_segments(detect, tmp_path):
    shed, hall = house(10, 75, 9, 9), house(40, 10, 50, 45)
    photo, semantic = photo_of([], pixel_m=0.5)[:3], write_model(tmp_path / "red.onnx")
    onnx, masks = (
        pytest.importorskip("onnx"),
        np.float32([[dsm_of([each]).values > 20] for each in (shed, hall)]),
    )
    make = onnx.helper
    graph = make.make_graph(
        [
            make.make_node(
                "Constant",
                [],
                ["masks"],
                value=onnx.numpy_helper.from_array(np.pad(masks, [(0, 0), (0, 0), (16, 40), (16, 40)])),
            )
        ],
        "two segments",
        [make.make_tensor_value_info("image", 1, [1, 3, 256, 256])],
        [make.make_tensor_value_info("masks", 1, [2, 1, 256, 256])],
    )
    onnx.save(
        make.make_model(graph, opset_imports=[make.make_opsetid("", 13)], ir_version=8), tmp_path / "i.onnx"
    )
    (found,) = detect(Rasters(ortho=photo), onnx=semantic, instance_onnx=tmp_path / "i.onnx")
    assert found["area_m2"] == pytest.approx(shed.area, rel=0.1)


def test_a_road_turns_the_outlines_beside_it(detect):
    road, rasters = (
        LineString([(WEST, SOUTH + 5), (WEST + 100, SOUTH + 5)]),
        Rasters(dsm_of([affinity.rotate(HOUSES[0], 6)])),
    )
    (free,), (facing,) = detect(rasters), detect(rasters, roads=[road])
    assert free["shape"].area < 0.9 * free["shape"].envelope.area
    assert facing["shape"].area == pytest.approx(facing["shape"].envelope.area, rel=0.02)


def test_a_file_that_is_no_model_is_named(detect, tmp_path):
    pytest.importorskip("onnxruntime")
    (tmp_path / "bad.onnx").write_text("weights")
    with pytest.raises(api.AlignerError, match=r"bad\.onnx is not a usable model"):
        detect(Rasters(ortho=photo_of(HOUSES)[:3]), onnx=tmp_path / "bad.onnx")


def test_a_photo_alone_is_refused_with_the_next_step(detect):
    with pytest.raises(api.AlignerError, match="--learn-from"):
        detect(Rasters(ortho=photo_of(HOUSES)[:3]))
