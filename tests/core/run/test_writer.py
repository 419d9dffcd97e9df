import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from pyproj import CRS
from shapely import affinity, ops, wkt
from shapely.geometry import MultiPolygon, Point

from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.settings import Settings
from footprint_aligner.core.data.table import Field, Kind
from footprint_aligner.core.errors import Cancelled
from footprint_aligner.core.execution.progress import Progress
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.rasters.scene import Rasters, Scene
from footprint_aligner.core.run.file import RunFile
from footprint_aligner.core.run.run import Run
from footprint_aligner.core.run.writer import write_run
from tests.helpers import chains_moved, dsm_of, house, records, reprojected, table_of

PAIR = [house(20, 20), house(34, 20)]
POSE = Pose(3, -2, 2)


def run_of(table):
    scene = Scene.of(table, Rasters(dsm_of(PAIR)))
    return Run(scene, Settings(), chains_moved(scene, POSE))


def expected(shape):
    return affinity.translate(affinity.rotate(shape, 2, ops.unary_union(PAIR).centroid), 3, -2)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run #1?.gpkg"


@pytest.mark.parametrize(("pose", "stored_m"), [(Pose(3, -2), 10), (Pose(30, -40.1), 51)])
def test_an_automatic_maximum_shift_is_stored_as_a_bound_on_the_shifts(out, pose, stored_m):
    scene = Scene.of(table_of(PAIR), Rasters(dsm_of(PAIR)))
    write_run(Run(scene, Settings(max_shift_m="auto"), chains_moved(scene, pose)), out)
    settings = RunFile(out).info["settings"]
    assert (settings["max_shift_m"], settings["is_shift_automatic"]) == (stored_m, True)


def test_layers_describe_the_move(out):
    write_run(run_of(table_of(PAIR)), out)
    assert next(iter(backend().list_layers(str(out)))) == "buildings"
    for shape, building, line in zip(PAIR, records(out), records(out, "shifts")):
        start, end = shape.centroid, expected(shape).centroid
        assert building["shape"].equals_exact(expected(shape), 1e-6)
        assert (building["shift_x_m"], building["shift_y_m"]) == pytest.approx(
            (end.x - start.x, end.y - start.y)
        )
        assert (building["rotation_deg"], building["status"], building["flag"]) == (2, "pending", "")
        assert line["shape"].hausdorff_distance(start.union(end).convex_hull) < 1e-6
    (group,) = records(out, "groups")
    assert (group["buildings"], group["shift_x_m"], group["pivot_x"]) == (2, 3, PAIR[1].bounds[0])
    assert group["shape"].hausdorff_distance(expected(ops.unary_union(PAIR))) < 1e-6
    assert read_vector(out, "originals").geometries == [shape.wkb for shape in PAIR]


def test_stays_in_the_footprints_crs(out):

    write_run(run_of(table_of([reprojected(s, 4326) for s in PAIR], CRS.from_epsg(4326).to_wkt())), out)
    assert CRS.from_user_input(read_vector(out).crs_wkt).to_epsg() == 4326
    assert records(out)[0]["shape"].equals_exact(reprojected(expected(PAIR[0]), 4326), 1e-10)


def test_attributes_keep_their_values_and_types(out):
    values = {
        Kind.BOOLEAN: True,
        Kind.INT16: -3,
        Kind.INT32: 7,
        Kind.INT64: 2**60 + 1,
        Kind.FLOAT32: 0.5,
        Kind.REAL: 0.1,
        Kind.TEXT: "Ærø'); DROP TABLE groups; --",
        Kind.DATE: "2021-03-04",
        Kind.DATETIME: "2021-03-04T05:06:07.000Z",
        Kind.BINARY: b"\0\1",
    }
    fields = [Field(f'a "{kind.name}" {{x}}', kind) for kind in values]
    rows = [tuple(values.values()), (None,) * len(values)]
    write_run(run_of(replace(table_of(PAIR), fields=fields, rows=rows)), out)
    back = read_vector(out)
    assert back.fields[1 : 1 + len(fields)] == fields
    assert [row[1 : 1 + len(fields)] for row in back.rows] == rows


def test_clashing_names_are_kept_apart(out):
    fields = [Field(name, Kind.TEXT) for name in ("fid", "status", "Name", "name", "geom")]
    write_run(run_of(replace(table_of(PAIR), fields=fields, rows=[tuple("abcde")] * 2)), out)
    building = records(out)[0]
    assert [building[n] for n in ("fid", "status_src", "Name", "name_src", "geom_src")] == list("abcde")
    with closing(sqlite3.connect(out)) as db:
        (text,) = db.execute("SELECT value FROM run_info WHERE key = 'fields'").fetchone()
    assert json.loads(text)[1] == {
        "name": "status",
        "stored_as": "status_src",
        "type": "TEXT",
        "is_id": False,
    }


def test_features_without_area_come_back_flagged(out):
    write_run(
        run_of(table_of([PAIR[0], None, Point(1, 2), wkt.loads("POLYGON EMPTY"), MultiPolygon(PAIR[1:])])),
        out,
    )
    assert [row["flag"] for row in records(out)] == ["", "invalid", "invalid", "invalid", ""]
    assert records(out, "originals")[2]["exact_wkb"] == Point(1, 2).wkb


def test_passes_gdals_validator(out):
    validator = pytest.importorskip("osgeo_utils.samples.validate_gpkg", reason="needs GDAL's Python tools")
    table = replace(table_of([*PAIR, None]), fields=[Field("tags", Kind.JSON)], rows=[("[1]",)] * 3)
    write_run(run_of(table), out)
    assert validator.check(str(out), abort_at_first_error=False) == []


def test_a_cancelled_write_leaves_the_old_file(out):
    out.write_text("old")
    with pytest.raises(Cancelled):
        write_run(run_of(table_of(PAIR)), out, Progress(is_cancelled=lambda: True))
    assert [path.read_text() for path in out.parent.iterdir()] == ["old"]
