import json

import numpy as np
import pytest
import trimesh

from benchmarks.solids import buildings_in
from footprint_aligner.core.data import wkb
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.sample.town import CRS_WKT
from tests.helpers import dsm_of, house, records, saved, shared, table_of


@pytest.fixture
def model(town_files, town, tmp_path):
    """With a grey photo that brightens eastward."""
    backend().write_geotiff(
        tmp_path / "photo.tif", 20 + np.indices(town.dsm.shape)[1] * 0.8, town.transform, CRS_WKT
    )
    return [
        "model",
        "--footprints",
        town_files.truth,
        "--dsm",
        town_files.dsm,
        "--ortho",
        tmp_path / "photo.tif",
    ]


@pytest.mark.parametrize("lod", ["1", "2", "dsm"])
def test_every_format_holds_the_same_solids(command, model, town, tmp_path, lod):
    outs = {
        suffix: tmp_path / f"my models.{suffix}" for suffix in ("json", "jsonl", "gpkg", "glb", "gltf", "obj")
    }
    assert f"Modelled {len(town.truth.rows)} of" in command(*model, "--lod", lod, "--out", *outs.values())
    attributes = [values for values, _ in buildings_in(outs["json"])]
    volume = sum(values["volume_m3"] for values in attributes)
    assert {
        "bid",
        "building",
        "ground_z",
        "height_m",
        "roof_type",
        "rmse_m",
        "nodata_fraction",
    } <= attributes[0].keys()
    features = [json.loads(line) for line in outs["jsonl"].read_text().splitlines()[1:]]
    assert [each["CityObjects"][each["id"]]["attributes"] for each in features] == attributes
    layer = read_vector(outs["gpkg"])
    assert (layer.column("volume_m3"), wkb.header(layer.wkbs[0]).has_z) == (
        [each["volume_m3"] for each in attributes],
        True,
    )
    for suffix in ("glb", "gltf", "obj"):
        triangles = np.concatenate(
            [mesh.triangles for mesh in trimesh.load(outs[suffix], force="scene", skip_materials=True).dump()]
        )
        assert trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles)).volume == pytest.approx(
            volume, rel=1e-3
        )


def test_triangles_close_around_courtyards(command, tmp_path):
    shape = house(20, 20, 50, 30).difference(house(30, 30, 8, 8) | house(50, 28, 10, 12))
    dsm = dsm_of([shape])
    dsm.values[dsm_of([house(20, 20, 25, 30) & shape]).values > 20] += 4
    backend().write_geotiff(tmp_path / "dsm.tif", dsm.values, dsm.info.transform, CRS_WKT)
    command(
        "model",
        "--footprints",
        saved(table_of([shape]), tmp_path / "f.gpkg"),
        "--dsm",
        tmp_path / "dsm.tif",
        "--out",
        tmp_path / "m.obj",
    )
    mesh = trimesh.load(tmp_path / "m.obj", force="mesh", skip_materials=True)
    mesh.merge_vertices()
    assert (
        mesh.is_watertight,
        mesh.is_winding_consistent,
        mesh.euler_number,
        mesh.area_faces.min() > 1e-4,
    ) == (True, True, -2, True)
    assert mesh.area_faces[mesh.face_normals[:, 2] > 0.5].sum() == pytest.approx(shape.area, abs=0.01)


def test_textures_lie_where_the_photo_does(command, model, town, tmp_path):
    image = pytest.importorskip("PIL.Image", reason="needs Pillow")
    command(*model, "--lod", "dsm", "--out", tmp_path / "m.json")
    city = json.loads((tmp_path / "m.json").read_text())
    for building in city["CityObjects"].values():
        (geometry,) = building["geometry"]
        (texture, place, *_), vertex = (
            geometry["texture"]["orthophoto"]["values"][0][0][0],
            geometry["boundaries"][0][0][0][0],
        )
        pixels = np.array(image.open(tmp_path / city["appearance"]["textures"][texture]["image"]))
        east_m = city["vertices"][vertex][0] * 1e-4 + city["transform"]["translate"][0] - town.transform[2]
        column = int(city["appearance"]["vertices-texture"][place][0] * pixels.shape[1])
        assert pixels[0, column, 0] == pytest.approx(20 + 1.6 * east_m, abs=2)


def test_height_rasters_are_the_clipped_dsm(command, model, town, town_files, tmp_path):
    for _ in range(2):
        command(*model, "--lod", "1", "--out", tmp_path / "town.heights")
    with (
        RasterFile(tmp_path / "town.heights" / "building-1.tif") as part,
        RasterFile(town_files.dsm) as whole,
    ):
        heights = part.read(0, 0, part.info.width, part.info.height)
        corner = np.rint(whole.info.to_pixels(part.info.to_crs(np.zeros((1, 2))))[0]).astype(int).tolist()
        assert np.nanmax(np.abs(heights - whole.read(*corner, part.info.width, part.info.height))) == 0
    assert np.isfinite(heights).sum() / 4 == pytest.approx(
        records(town_files.truth)[0]["shape"].area, rel=0.03
    )


@pytest.mark.parametrize("lod", ["2", "dsm"])
def test_cityjson_is_valid_and_cjio_reads_it(command, model, town, tmp_path, lod):
    cityjson = pytest.importorskip("cjio.cityjson", reason="needs cjio")
    jsonschema = pytest.importorskip("jsonschema", reason="needs jsonschema")
    first = saved(
        table_of([records(model[2])[0]["shape"].union(house(5, 5, 3, 3))]), tmp_path / "two parts.gpkg"
    )
    model[2] = first
    command(*model, "--lod", lod, "--out", tmp_path / "m.json", tmp_path / "m.jsonl")
    with (tmp_path / "m.json").open() as file:
        assert len(cityjson.reader(file).j["CityObjects"]) == 3
    schema = json.loads(shared("schemas/cityjson-2.0.2.schema.json").read_text())
    for text in ((tmp_path / "m.json").read_text(), (tmp_path / "m.jsonl").read_text().splitlines()[0]):
        jsonschema.validate(json.loads(text), schema)


def test_a_run_is_taken_with_its_decisions(command, town_files, tmp_path):
    run = tmp_path / "run.gpkg"
    command("register", "--footprints", town_files.footprints, "--dsm", town_files.dsm, "--out", run)
    Review(run).accept([1])
    assert "not yet reviewed" in command(
        "model", "--footprints", run, "--dsm", town_files.dsm, "--lod", 1, "--out", tmp_path / "m.gpkg"
    )
    built = {row["bid"]: row["shape"].bounds for row in records(tmp_path / "m.gpkg")}
    for old, new in zip(records(town_files.footprints), records(run)):
        assert built[old["bid"]] == pytest.approx(
            (new if new["status"] == "accepted" else old)["shape"].bounds, abs=0.001
        )


def test_refusals(refusal, model, town_files, tmp_path):
    assert "ends in .gpkg, .json" in refusal(*model, "--out", tmp_path / "m.stl")
    assert "is also an input" in refusal(*model, "--out", town_files.truth)
    assert "required: --dsm" in refusal(*model[:3], "--out", tmp_path / "m.json")
    assert [path.name for path in tmp_path.iterdir()] == ["photo.tif"]
