import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation
from shapely.geometry import Polygon

from benchmarks.drone import ORIGIN, simulate_flight
from footprint_aligner import api
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.oblique.camera_files import read_cameras
from footprint_aligner.core.review.review import Review
from tests.helpers import records, saved, table_of


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    return simulate_flight(tmp_path_factory.mktemp("flight"), seed=21, views=6, has_photos=True)


@pytest.fixture
def flight(flown, tmp_path):
    return replace(flown, folder=shutil.copytree(flown.folder, tmp_path / "flight"))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.gpkg"


def arguments(flight, out):
    return [
        "oblique",
        *(each for name, path in flight.inputs.items() for each in (f"--{name}", path)),
        "--out",
        out,
    ]


def corners_of(path):
    return np.array([row["shape"].geoms[0].exterior.coords[:4] for row in records(path)]) - ORIGIN[:2]


def mean_error(flight, path):
    return np.linalg.norm(corners_of(path) - [each.corners for each in flight.houses], axis=2).mean()


def test_photos_alone_are_enough_and_an_orthophoto_places_their_flight(command, flight, out):
    poses = flight.folder / "colmap/images.txt"
    lines = [line.split() for line in poses.read_text().splitlines() if line]
    for line in lines:
        turn = Rotation.from_quat(np.roll(np.float64(line[1:5]), -1))
        line[5:8] = map(str, np.float64(line[5:8]) - turn.apply([2, -2, 1]))
    poses.write_text("".join(" ".join(line) + "\n\n" for line in lines))
    flags = [each for name, path in flight.unlabelled.items() if path for each in (f"--{name}", path)]
    said = command("oblique", *flags, "--ortho", flight.folder / "ortho.tif", "--out", out)
    moved_m = re.search(r"flight (\S+) m east, (\S+) m north and (\S+) m up", said).groups()
    assert np.float64(moved_m) == pytest.approx([-2, 2, -1], abs=0.25)
    assert mean_error(flight, out) < 0.4


def test_an_orthophoto_of_another_place_is_refused(refusal, flight, out):
    ortho = flight.folder / "ortho.tif"
    with RasterFile(ortho) as source:
        info = source.info
        values = source.read(0, 0, info.width, info.height)
    backend().write_geotiff(ortho, values[::-1], info.transform, info.crs_wkt)
    flags = [*arguments(flight, out), "--images", flight.folder / "images", "--ortho", ortho]
    assert "could not be matched to the orthophoto" in refusal(*flags)
    assert "either control points" in refusal(*flags, "--gcps", ortho)
    assert not out.exists()


def test_corners_and_heights_are_found_reviewed_and_exported(command, flight, out, tmp_path):
    assert "Refined 4 of 4 buildings from 6 views" in command(*arguments(flight, out))
    assert mean_error(flight, out) < 0.3
    assert len(list(out.with_suffix(".views").glob("*.jpg"))) == 6
    Review(out).accept([1, 2, 3])
    api.export(out, out=tmp_path / "walls.gpkg")
    with pytest.raises(api.AlignerError, match="only changes of shape"):
        api.export(out, out=tmp_path / "report.html")
    *accepted, pending = records(tmp_path / "walls.gpkg")
    assert [row["wall_height_m"] for row in accepted] == pytest.approx(
        [each.wall_m for each in flight.houses[:3]], rel=0.05
    )
    assert pending["shape"].equals(records(flight.inputs["footprints"])[3]["shape"])


def test_a_corner_that_no_view_shows_stays_and_is_reported(command, flight, out):
    for path in sorted(flight.inputs["labels"].iterdir())[1:]:
        path.unlink()
    printed = command(*arguments(flight, out))
    stayed = np.linalg.norm(corners_of(out) - flight.starts, axis=2) < 1e-6
    assert stayed.any(axis=1).all()
    assert f"Left in place: {stayed[~stayed.all(axis=1)].sum()} corners" in printed
    assert "Left out 5 cameras missing from" in printed


def test_a_party_wall_stays_shared(command, flight, out):
    a, b, c, d = flight.houses[0].corners + ORIGIN[:2] + (1, -1)
    halves = [Polygon([a, (a + b) / 2, (c + d) / 2, d]), Polygon([(a + b) / 2, b, c, (c + d) / 2])]
    flight.inputs["footprints"].unlink()
    saved(table_of(halves), flight.inputs["footprints"])
    command(*arguments(flight, out))
    first, second = (row["shape"] for row in records(out))
    assert first.intersection(second).length == pytest.approx(np.hypot(*(d - a)), abs=0.5)
    assert first.union(second).hausdorff_distance(Polygon(flight.houses[0].corners + ORIGIN[:2])) < 0.5


def test_colour_labels_take_a_class_map(command, refusal, flight, out):
    colours = np.uint8([(0, 0, 0), (255, 0, 0), (0, 0, 255), (9, 9, 9), (0, 255, 0)])
    for path in flight.inputs["labels"].iterdir():
        with Image.open(path) as picture:
            Image.fromarray(colours[np.asarray(picture)]).save(path)
    assert "is in colour" in refusal(*arguments(flight, out))
    command(*arguments(flight, out), "--classes", "facade=#ff0000,roof=#0000ff,ground=#090909+#123456")
    assert mean_error(flight, out) < 0.3


def test_a_model_labels_the_photos(flight, out, tmp_path):
    onnx = pytest.importorskip("onnx")
    make, classes = onnx.helper, np.arange(5, dtype=np.float32)
    # The label images serve as photos: the network picks the class that is nearest to a pixel's value.
    weights = {
        "w": np.outer(classes, [255, 0, 0]).astype(np.float32)[..., None, None],
        "b": -(classes**2) / 2,
    }
    graph = make.make_graph(
        [make.make_node("Conv", ["image", "w", "b"], ["scores"])],
        "nearest",
        [make.make_tensor_value_info("image", 1, [1, 3, "h", "w"])],
        [make.make_tensor_value_info("scores", 1, [1, 5, "h", "w"])],
        [onnx.numpy_helper.from_array(value, name) for name, value in weights.items()],
    )
    onnx.save(
        make.make_model(graph, opset_imports=[make.make_opsetid("", 13)], ir_version=8), tmp_path / "m.onnx"
    )
    api.oblique(
        **{**flight.inputs, "labels": None}, images=flight.inputs["labels"], onnx=tmp_path / "m.onnx", out=out
    )
    assert mean_error(flight, out) < 0.3


def test_control_points_place_a_block_that_has_its_own_axes(command, refusal, flight, out, tmp_path):
    cameras, poses = read_cameras(flight.inputs["cameras"]).cameras, []
    points = ORIGIN + np.array([(-20, -5, 0), (20, -8, 1), (3, 22, 0), (0, 0, 6)])
    marks = [
        f"{x} {y} {z} {column - 0.5} {row - 0.5} {camera.name} P{number}"
        for camera in cameras[:3]
        for number, ((x, y, z), (column, row)) in enumerate(zip(points, camera.project(points)))
    ]
    for camera in cameras:
        turn = Rotation.from_matrix(camera.rotation) * Rotation.from_rotvec([0.3, -1, 2])
        shift = -camera.rotation @ (camera.centre - ORIGIN) / 17
        poses.append(" ".join(map(str, [1, *np.roll(turn.as_quat(), 1), *shift, 1, camera.name])))
    (flight.inputs["cameras"] / "images.txt").write_text("\n\n".join(poses))
    assert "m from the footprints" in refusal(*arguments(flight, out))
    (tmp_path / "gcp.txt").write_text("\n".join(["WGS84 UTM 31N", *marks[:6]]))
    assert "only 2 of them" in refusal(*arguments(flight, out), "--gcps", tmp_path / "gcp.txt")
    (tmp_path / "gcp.txt").write_text("\n".join(["WGS84 UTM 31N", *marks]))
    assert "P3 0.00 m" in command(*arguments(flight, out), "--gcps", tmp_path / "gcp.txt")
    assert mean_error(flight, out) < 0.3


def blank(path, size=(900, 600)):
    Image.new("L", size, 3).save(path)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda folder: shutil.rmtree(folder / "labels"), "images are missing"),
        (
            lambda folder: (folder / "colmap/cameras.txt").write_text("1 FOV 9 9 1 1 1 1 1"),
            "unknown camera model “FOV”",
        ),
        (
            lambda folder: blank(folder / "labels/002.png", (450, 300)),
            "002.png has the wrong size: 450 by 300",
        ),
        (lambda folder: (folder / "labels/002.png").write_text("text"), "002.png as a picture"),
        (lambda folder: (folder / "colmap/images.txt").write_text("1 2 3"), "images.txt as cameras"),
        (lambda folder: [blank(each) for each in (folder / "labels").iterdir()], "no facade"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(refusal, flight, out, spoil, words):
    spoil(flight.folder)
    assert words in refusal(*arguments(flight, out))
    assert list(out.parent.iterdir()) == [flight.folder]
