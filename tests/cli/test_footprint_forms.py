import json
import zipfile
from contextlib import closing
from dataclasses import replace

import pytest
from shapely.geometry import Point, mapping

from footprint_aligner.core.io import geopackage
from footprint_aligner.core.io.vector_writer import write_vector
from tests.helpers import records, reprojected, table_of

NAME = "Bäckerei"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "結果 1.gpkg"


@pytest.fixture
def register(town_files, out):
    return ["register", "--dsm", town_files.dsm, "--out", out, "--footprints"]


@pytest.fixture
def shapefile(town, tmp_path):
    """In code page 1252, which it does not declare."""
    table = replace(town.footprints, rows=[(bid, "B#ckerei") for bid, _ in town.footprints.rows])
    write_vector(table, tmp_path / "häuser.shp")
    (tmp_path / "häuser.cpg").unlink()
    dbf = tmp_path / "häuser.dbf"
    dbf.write_bytes(dbf.read_bytes().replace(b"B#ck", b"B\xe4ck"))
    return tmp_path / "häuser.shp"


def test_the_layer_is_found_or_asked_for(command, refusal, register, town, out, tmp_path):
    def package(*names):
        with closing(geopackage.create(tmp_path / f"{len(names)}.gpkg")) as db, db:
            geopackage.add_table(db, replace(table_of([Point(0, 0).buffer(1).boundary]), name="roads"))
            for name in names:
                geopackage.add_table(db, replace(town.footprints, name=name))
        return tmp_path / f"{len(names)}.gpkg"

    assert "in 4 groups" in command(*register, package("houses"))
    several = package("houses", "parks")
    assert "Choose one (--layer): houses, parks." in refusal(*register, several)
    assert "has no layer “x”" in refusal(*register, several, "--layer", "x")
    assert "in 4 groups" in command(*register, several, "--layer", "parks")


def test_an_undeclared_code_page_is_asked_for(command, refusal, register, shapefile, out):
    assert "--encoding" in refusal(*register, shapefile)
    command(*register, shapefile, "--encoding", "cp1252")
    assert records(out)[0]["building"] == NAME


def test_a_zipped_shapefile_in_a_declared_code_page(command, register, shapefile, out, clean_iou, iou_of):
    shapefile.with_suffix(".cpg").write_text("1252")
    with zipfile.ZipFile(shapefile.with_name("download.zip"), "w") as archive:
        for part in shapefile.parent.glob("häuser.*"):
            archive.write(part, f"folder/{part.name}")
    command(*register, shapefile.with_name("download.zip"))
    assert (records(out)[0]["building"], iou_of(out)) == (NAME, pytest.approx(clean_iou, abs=0.001))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_overpass_export_with_awkward_attributes(
    command, register, town_files, out, tmp_path, clean_iou, iou_of, encoding
):
    tags = {
        "id": 7,
        "fid": "x",
        "note:fr": NAME,
        "Name": "A",
        "name": "a",
        "status": "ruin",
        "@relations": [{"rel": 1}],
    }
    shapes = {row["bid"]: mapping(reprojected(row["shape"], 4326)) for row in records(town_files.footprints)}
    shapes |= {
        -1: {"type": "Point", "coordinates": [3, 55]},
        -2: {"type": "LineString", "coordinates": [[3, 55], [3, 56]]},
        -3: None,
    }
    features = [
        {"type": "Feature", "id": 1, "properties": {"bid": bid, **tags}, "geometry": shape}
        for bid, shape in shapes.items()
    ]
    source = tmp_path / "export.geojson"
    source.write_text(
        json.dumps(
            {"type": "FeatureCollection", "features": [*features, {"type": "feature"}]}, ensure_ascii=False
        ),
        encoding,
    )
    printed = command(*register, source)
    assert ("malformed" in printed, "1 item not of type" in printed) == (True, True)
    assert iou_of(out) == pytest.approx(clean_iou, abs=0.001)
    command("export", out, "--out", tmp_path / "back.geojson")
    back = json.loads((tmp_path / "back.geojson").read_text())["features"]
    assert [each["properties"] for each in back[: len(features)]] == [each["properties"] for each in features]


def test_a_result_can_be_run_again(command, register, town_files, out, tmp_path):
    command(*register, town_files.footprints)
    first = out.rename(tmp_path / "first.gpkg")
    command(*register, first)
    for old, new in zip(records(first), records(out)):
        assert (new["shift_m_src"], new["shift_m"], new["bid"]) == (old["shift_m"], 0, old["bid"])
