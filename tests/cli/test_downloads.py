"""Footprints as they are downloaded: recognised by their content, through any packing."""

import bz2
import gzip
import json
import lzma
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace

import pytest
from shapely import affinity

from footprint_aligner.core.data.table import Field, Kind
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.io.vector_writer import write_vector
from tests import downloads, osm_files
from tests.helpers import house, records, reprojected, saved, table_of


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.gpkg"


@pytest.fixture
def register(town_files, out):
    return ["register", "--dsm", town_files.dsm, "--out", out, "--footprints"]


@pytest.fixture
def is_clean(town_files, clean_iou, out):
    return lambda: downloads.iou_in_order(out, town_files.truth) == pytest.approx(clean_iou, abs=0.01)


@pytest.fixture
def shapes(town_files):
    return [row["shape"] for row in records(town_files.footprints)]


def microsoft(path):
    return "".join(json.dumps(each) + "\n" for each in downloads.features_of(path, {"height": -1.0}))


def google(path):
    header = "latitude,longitude,area_in_meters,confidence,geometry,full_plus_code\n"
    return header + "".join(
        f'55,3,90,0.8,"{reprojected(row["shape"], 4326).wkt}",9F\n' for row in records(path)
    )


def open_rings(path):
    features = json.loads(json.dumps(downloads.features_of(path, {})))
    for each in features:
        each["geometry"]["coordinates"][0][0].pop()
    return downloads.collection_of(features)


def zipped(path):
    return shutil.make_archive(path.parent.with_name("download"), "zip", path.parent.parent, path.parent.name)


def compressed(module):
    def pack(path):
        path.write_bytes(module.compress(path.read_bytes()))
        return path

    return pack


@pytest.mark.parametrize(
    ("text_of", "pack"),
    [
        (microsoft, compressed(gzip)),
        (microsoft, str),
        (google, compressed(gzip)),
        (lambda path: "Our buildings,,,,,\n" + google(path), str),
        (lambda path: google(path).partition("\n")[2], zipped),
        (osm_files.document_of, compressed(bz2)),
        (osm_files.document_of, zipped),
        (lambda path: osm_files.as_json(osm_files.document_of(path)), compressed(lzma)),
        (microsoft, lambda path: shutil.make_archive(path, "gztar", path.parent, path.name)),
        (microsoft, lambda path: path.parent),
    ],
)
def test_text_under_any_name_and_packing(command, register, town_files, is_clean, tmp_path, text_of, pack):
    (tmp_path / "files").mkdir()
    (tmp_path / "files/part.csv").write_text(text_of(town_files.footprints))
    (tmp_path / "files/README.txt").write_text("Buildings, and the terms of their use.")
    assert "None is flagged" in command(*register, pack(tmp_path / "files/part.csv"))
    assert is_clean()


def test_rings_that_are_not_closed(command, register, town_files, out, tmp_path):
    (tmp_path / "open.geojson").write_text(open_rings(town_files.footprints))
    command(*register, tmp_path / "open.geojson")
    shifts = read_vector(out).column("shift_m")
    command(*register, town_files.footprints)
    assert shifts == pytest.approx(read_vector(out).column("shift_m"), abs=0.02)


@pytest.mark.parametrize(("name", "driver"), [("a.gml", "GML"), ("a.gdb", "OpenFileGDB")])
def test_gdals_formats_in_a_zip(command, register, town_files, is_clean, tmp_path, name, driver):
    (tmp_path / "files").mkdir()
    backend().translate(town_files.footprints, tmp_path / "files" / name, driver, {})
    command(*register, zipped(tmp_path / "files" / name))
    assert is_clean()


def test_geoparquet(command, register, shapes, is_clean, out, tmp_path):
    pyarrow = pytest.importorskip("pyarrow", reason="needs pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    columns = {
        "names": [{"primary": "Mill"}] * len(shapes),
        "outline": [reprojected(each, 4326).wkb for each in shapes],
    }
    geo = {"primary_column": "outline", "columns": {"outline": {"encoding": "WKB"}}}
    parquet.write_table(pyarrow.table(columns, metadata={"geo": json.dumps(geo)}), tmp_path / "part-0")
    command(*register, tmp_path / "part-0")
    assert is_clean()
    assert json.loads(records(out)[0]["names"]) == {"primary": "Mill"}


def test_geoparquet_without_its_extra(refusal, register, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    (tmp_path / "a.parquet").write_bytes(b"PAR1")
    assert "with its extra “parquet”" in refusal(*register, tmp_path / "a.parquet")


def test_closed_lines(command, register, shapes, is_clean, tmp_path):
    lines = saved(table_of([each.boundary for each in shapes]), tmp_path / "drawing.gpkg")
    assert f"outlines are taken from {len(shapes)} closed lines" in command(*register, lines)
    assert is_clean()


def test_3d_shells(command, register, shapes, is_clean, tmp_path):
    shells = saved(table_of(list(map(downloads.shell_of, shapes))), tmp_path / "shells.gpkg")
    assert "None is flagged" in command(*register, shells)
    assert is_clean()


def test_multipatch(command, register, shapes, is_clean, tmp_path):
    path = downloads.write_multipatch(shapes, tmp_path / "lod.shp")
    assert "None is flagged" in command(*register, path, "--footprints-crs", "EPSG:32631")
    assert is_clean()


def test_land_use_around_the_houses_does_not_hold_them(
    command, register, town, shapes, iou_of, clean_iou, out, tmp_path
):
    table = town.footprints
    around = replace(table, rows=[*table.rows, (-1, "")], geometries=[*table.wkbs, house(5, 5, 120, 120).wkb])
    command(*register, saved(around, tmp_path / "a.gpkg"))
    assert iou_of(out) == pytest.approx(clean_iou, abs=0.01)


def test_parts_are_read_as_one(command, refusal, register, town, is_clean, tmp_path):
    rows = range(len(town.footprints.rows))
    for name, chosen in (("east", rows[:3]), ("west", rows[3:])):
        (tmp_path / "files" / name).mkdir(parents=True)
        write_vector(town.footprints.subset(chosen), tmp_path / "files" / name / "buildings.shp")
    for together in (zipped(tmp_path / "files/east"), tmp_path / "files/*/buildings.shp"):
        command(*register, together)
        assert is_clean()
    assert "given twice" in refusal(
        *register, tmp_path / "files/east", "--footprints", tmp_path / "files/west"
    )


@pytest.mark.parametrize("name", ["a.shp", "a.dbf", "a.geojson", "a.gpkg", "a.zip", "a.gz", "a.csv"])
def test_a_file_that_is_cut_short_is_never_read_in_part(refusal, register, town, town_files, tmp_path, name):
    path = tmp_path / "files" / name
    path.parent.mkdir()
    source = path.with_suffix(".shp") if name == "a.dbf" else path
    if name == "a.zip":
        path.write_text(microsoft(town_files.footprints))
        shutil.move(zipped(path), path)
    elif name == "a.gz":
        path.write_bytes(gzip.compress(microsoft(town_files.footprints).encode()))
    elif name == "a.csv":
        path.write_text(google(town_files.footprints))
    else:
        write_vector(town.footprints, source)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])
    assert "the file is complete" in refusal(*register, source)


def test_ids_and_text_come_back_as_they_were(command, register, town_files, out, tmp_path):
    features = downloads.features_of(town_files.footprints, downloads.AWKWARD)
    (tmp_path / "a.geojson").write_text(downloads.collection_of(features))
    command(*register, tmp_path / "a.geojson")
    for suffix in ("geojson", "gpkg", "fgb", "shp"):
        command("export", out, "--accept-above", 0, "--out", tmp_path / f"back.{suffix}")
        first = records(tmp_path / f"back.{suffix}")[0]
        texts = {name: value for name, value in downloads.AWKWARD.items() if isinstance(value, str)}
        assert first.items() >= {"id": features[0]["id"], **texts}.items()
    back = json.loads((tmp_path / "back.geojson").read_text())["features"]
    assert [(each["id"], each["properties"]) for each in back] == [
        (each["id"], each["properties"]) for each in features
    ]


def test_a_date_that_no_calendar_has(command, register, shapes, out, tmp_path):
    table = replace(table_of(shapes), fields=[Field("day", Kind.DATE)], rows=[("2019-02-30",)] * len(shapes))
    command(*register, saved(table, tmp_path / "a.gpkg"))
    for suffix in ("geojson", "fgb", "shp"):
        command("export", out, "--out", tmp_path / f"back.{suffix}")
        assert records(tmp_path / f"back.{suffix}")[0]["day"] == "2019-02-30"


def test_thousands_of_sparse_fields(command, register, town_files, out, tmp_path):
    features = downloads.features_of(town_files.footprints, {})
    for each in features:
        each["properties"] |= {f"tag {each['id']} {number}": "x" for number in range(400)}
    (tmp_path / "a.geojson").write_text(downloads.collection_of(features))
    assert "The rarer ones share the field other_tags" in command(*register, tmp_path / "a.geojson")
    assert len(json.loads(records(out)[-1]["other_tags"])) == 400


@pytest.mark.parametrize(
    ("change", "crs", "cause"),
    [
        (lambda shape: shape, "EPSG:4326", "are not degrees"),
        (lambda shape: reprojected(shape, 4326), "EPSG:32631", "look like degrees"),
        (
            lambda shape: affinity.affine_transform(reprojected(shape, 4326), [0, 1, 1, 0, 0, 0]),
            "EPSG:4326",
            "swapped",
        ),
        (lambda shape: affinity.translate(shape, 31_000_000), "EPSG:32631", "their zone's number"),
        (lambda shape: affinity.translate(shape, 5000), "EPSG:32631", "both cover the same place"),
    ],
)
def test_layers_that_do_not_meet_are_diagnosed(refusal, register, shapes, tmp_path, change, crs, cause):
    path = saved(table_of(list(map(change, shapes))), tmp_path / "a.gpkg")
    message = refusal(*register, path, "--footprints-crs", crs)
    assert cause in message
    assert "and the raster x 500000 to" in message


def test_a_web_page_in_place_of_a_download(refusal, register, tmp_path):
    (tmp_path / "a.geojson").write_text("<!DOCTYPE html><html>Not found</html>")
    assert "holds a web page" in refusal(*register, tmp_path / "a.geojson")


def test_a_run_left_in_wal_mode_in_a_read_only_folder(
    command, register, town_files, out, tmp_path, monkeypatch
):
    command(*register, town_files.footprints)
    sealed = tmp_path / "sealed"
    sealed.mkdir()
    run = out.rename(sealed / "run.gpkg")
    with closing(sqlite3.connect(run)) as db:
        db.execute("PRAGMA journal_mode = WAL")
    may = os.access
    monkeypatch.setattr(
        os, "access", lambda path, mode: path != sealed and may(path, mode)
    )  # root may do all
    sealed.chmod(0o555)
    before = sealed.stat().st_mtime_ns
    assert "Moved" in command("export", run, "--accept-above", 0, "--out", tmp_path / "back.shp")
    assert sealed.stat().st_mtime_ns == before
    sealed.chmod(0o755)
