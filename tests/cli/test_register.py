import json
from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import LineString

from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.run.file import RunFile
from tests.helpers import house, records, saved, shared, table_of


@pytest.fixture
def register(town_files, tmp_path):
    def arguments(**changes):
        options = {
            "footprints": town_files.footprints,
            "dsm": town_files.dsm,
            "out": tmp_path / "run.gpkg",
            **changes,
        }
        return ["register", *(part for name, value in options.items() for part in (f"--{name}", value))]

    return arguments


def test_register_then_evaluate(command, register, town_files, tmp_path):
    assert "in 4 groups" in command(*register(method="published"))
    before, after = (
        json.loads(command("evaluate", path, "--truth", town_files.truth, "--id-field", "bid"))["iou"]
        for path in (town_files.footprints, tmp_path / "run.gpkg")
    )
    assert before < 0.5 < 0.8 < after


@pytest.mark.parametrize("method", ["robust", "published"])
def test_an_automatic_maximum_shift(command, register, town_files, tmp_path, method):
    run = tmp_path / "run.gpkg"
    command(*register(method=method, **{"max-shift": "auto"}))
    assert json.loads(command("evaluate", run, "--truth", town_files.truth, "--id-field", "bid"))["iou"] > 0.8
    assert RunFile(run).info["settings"]["is_shift_automatic"] is True
    command("export", run, "--out", tmp_path / "report.html")
    assert f"{method}, automatic maximum shift" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_london_returns_whole_and_moves_north(command, register, tmp_path):
    osm = shared("scenes/london/osm.geojson")
    command(*register(footprints=osm, dsm=shared("scenes/london/dsm.tif")))
    source, result = records(osm), records(tmp_path / "run.gpkg")
    assert len(result) == 396
    assert all(new[name] == old[name] for old, new in zip(source, result) for name in old if name != "shape")
    x, y = np.median([(row["shift_x_m"], row["shift_y_m"]) for row in result], axis=0)
    assert np.hypot(x + 0.25, y - 4.5) < 1.5


def test_no_overlap(refusal, register, tmp_path):
    far = saved(table_of([house(9000, 0)]), tmp_path / "far.gpkg")
    assert "“far” do not overlap the raster “dsm”" in refusal(*register(footprints=far))
    assert not (tmp_path / "run.gpkg").exists()


def test_missing_crs(refusal, register, town, tmp_path):
    (tmp_path / "plain.csv").write_text(f'WKT,id\n"{house(5, 5).wkt}",1\n')
    assert "“plain” has no coordinate reference system" in refusal(
        *register(footprints=tmp_path / "plain.csv")
    )
    backend().write_geotiff(tmp_path / "bare.tif", town.dsm, town.transform, "")
    assert "“bare” has no coordinate reference system" in refusal(*register(dsm=tmp_path / "bare.tif"))


def test_no_polygons(refusal, register, tmp_path):
    roads = saved(table_of([LineString(house(5, 5).exterior.coords[:3])]), tmp_path / "roads.gpkg")
    assert "“roads” has no polygons: it holds lines" in refusal(*register(footprints=roads))
    empty = saved(replace(table_of([]), geometries=[]), tmp_path / "empty.gpkg")
    assert "it holds no features" in refusal(*register(footprints=empty))


@pytest.mark.parametrize(("option", "kind"), [("footprints", "a vector layer"), ("dsm", "a raster")])
def test_unreadable_files(refusal, register, tmp_path, option, kind):
    (tmp_path / "junk.gpkg").write_text("junk")
    for name in ("junk.gpkg", "absent.gpkg"):
        assert f"Cannot read {tmp_path / name} as {kind}" in refusal(*register(**{option: tmp_path / name}))


def test_bad_options(refusal, register):
    assert "Maximum shift cannot be 0.0" in refusal(*register(**{"max-shift": 0}))
    assert "from 0.5 to 100 m, or auto" in refusal(*register(**{"max-shift": "far"}))
    assert "invalid int value" in refusal(*register(seed="x"))


def test_bad_destinations(refusal, register, town_files, tmp_path):
    assert "does not exist" in refusal(*register(out=tmp_path / "nowhere" / "run.gpkg"))
    assert "ends in .gpkg" in refusal(*register(out=tmp_path / "run.shp"))
    assert "is also an input" in refusal(*register(out=town_files.footprints), "--overwrite")
    assert "data that is not a run" in refusal(*register(out=town_files.truth))
