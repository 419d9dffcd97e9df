import csv
import json
from dataclasses import replace

import pytest
from pyproj import CRS
from shapely.geometry import Point

from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.table import Field, Kind
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.review.review import Review
from tests.helpers import house, planted_run, records, reprojected, saved, table_of

SHAPES = [reprojected(house(30 * n, 0), 4326) for n in range(4)]
FIELDS = [
    Field("fid", Kind.INT64),
    Field("status", Kind.TEXT),
    Field("levels", Kind.INT32),
    Field("height", Kind.REAL),
]
ROWS = [(70, "=1+1", 2, 7.5), (71, "Café <b>", None, -1.0), (72, None, 3, None), (73, "@x", 4, 1.0)]


@pytest.fixture
def run(tmp_path):
    """Accepted, adjusted, rejected and pending, in that order."""
    table = replace(table_of(SHAPES, "EPSG:4326"), name="<script>", fields=FIELDS, rows=ROWS)
    review = Review(planted_run(table, tmp_path / "run.gpkg"))
    review.accept([1])
    review.move(2, Pose(1, 1, 0))
    review.reject([3])
    return review.file.path


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb"])
def test_only_decided_moves_are_made(command, run, tmp_path, suffix):
    out = tmp_path / f"größe 1.{suffix}"
    assert "Moved 2 of 4 buildings. Left where they were: 1 rejected and 1 pending." in command(
        "export", run, "--out", out
    )
    table, shapes = read_vector(out), [row["shape"] for row in records(out)]
    assert (table.fields[1:], table.rows) == (FIELDS[1:], ROWS)
    assert CRS.from_user_input(table.crs_wkt).equals("EPSG:4326", ignore_axis_order=True)
    assert all(new.hausdorff_distance(row["shape"]) < 1e-12 for new, row in zip(shapes[:2], records(run)))
    assert [set(shape.exterior.coords) for shape in shapes[2:]] == [
        set(shape.exterior.coords) for shape in SHAPES[2:]
    ]
    assert shapes[0].centroid.distance(SHAPES[0].centroid) > 1e-5


def test_accept_above_spares_the_rejected_and_the_run(command, run, tmp_path):
    before = run.read_bytes()
    command("export", run, "--out", tmp_path / "moved.gpkg", "--accept-above", 0.3, "--only-moved")
    assert [row["fid"] for row in records(tmp_path / "moved.gpkg")] == [70, 71, 73]
    assert run.read_bytes() == before


def test_csv_text_cannot_become_a_formula(command, run, tmp_path):
    command("export", run, "--out", tmp_path / "shifts.csv")
    rows = list(csv.DictReader((tmp_path / "shifts.csv").read_text("utf-8-sig").splitlines()))
    assert [row["status_src"] for row in rows] == ["'=1+1", "Café <b>", "", "'@x"]
    assert (rows[0]["shift_y_m"], rows[1]["height"], rows[1]["status"]) == ("-2.0", "-1.0", "adjusted")


def test_the_report_keeps_names_as_text(command, run, tmp_path):
    command("export", run, "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert ("<script>" in page, "&lt;script&gt;" in page, page.count("<circle")) == (False, True, 4)


def test_awkward_attributes_survive_or_are_reported(command, tmp_path):
    fields = [Field(name, Kind.TEXT) for name in ("building:levels", "building:levels:roof", "Name", "name")]
    fields += [Field("tags", Kind.JSON), Field("seen", Kind.DATETIME)]
    row = ("a", "é" * 200, "c", "d", '{"a": [1]}', "2021-03-04T05:06:07.000Z")
    run = planted_run(
        replace(table_of([house(0, 0), Point(1, 2), None]), fields=fields, rows=[row] * 3),
        tmp_path / "run.gpkg",
    )
    printed = command("export", run, "--out", tmp_path / "out.shp")
    for loss in (
        "building:levels to building:l",
        "as text: tags, seen",
        "cut some text",
        "1 points and lines",
    ):
        assert loss in printed
    assert read_vector(tmp_path / "out.shp").rows[0] == ("a", "é" * 127, *row[2:])
    command("export", run, "--out", tmp_path / "out.geojson")
    first, point, _ = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert (first["properties"]["tags"], first["properties"]["name"], point["geometry"]["type"]) == (
        {"a": [1]},
        "d",
        "Point",
    )
    for suffix in ("fgb", "gpkg"):
        printed = command("export", run, "--out", tmp_path / f"out.{suffix}")
        shapes = [each["shape"] for each in records(tmp_path / f"out.{suffix}")]
        assert "name to name_src" in printed
        assert shapes + [None] * ("left out 1 feature" in printed) == [house(0, 0), Point(1, 2), None]


def test_refusals(refusal, command, run, tmp_path):
    other = saved(table_of([house(0, 0)]), tmp_path / "other.gpkg")
    assert "it is not one" in refusal("export", other, "--out", tmp_path / "a.gpkg")
    assert "no such file" in refusal("export", tmp_path / "absent.gpkg", "--out", tmp_path / "a.gpkg")
    assert "is also an input" in refusal("export", run, "--out", run)
    assert "holds other layers" in refusal("export", run, "--out", other)
    assert "ends in .gpkg, .shp" in refusal("export", run, "--out", tmp_path / "a.dxf")
    assert "from 0 to 1" in refusal("export", run, "--out", tmp_path / "a.gpkg", "--accept-above", 80)
    assert "read from an .osm file" in refusal("export", run, "--out", tmp_path / "a.osm")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["other.gpkg", "run.gpkg"]
