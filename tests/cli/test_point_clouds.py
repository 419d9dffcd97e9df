import sys

import numpy as np
import pytest

from footprint_aligner.core.io import point_cloud
from footprint_aligner.core.io.rasters import opened_rasters
from tests.clouds import write_cloud
from tests.helpers import VILLAGE, iou, records, saved, shifted, table_of

IN_FEET = "+proj=utm +zone=31 +datum=WGS84 +units=ft"


@pytest.fixture
def register(tmp_path):
    drawn = saved(table_of(shifted(VILLAGE, 3, -2)), tmp_path / "drawn.gpkg")
    return ["register", "--footprints", drawn, "--out", tmp_path / "run.gpkg", "--dsm"]


def worst_iou(tmp_path):
    return min(iou(row["shape"], true) for row, true in zip(records(tmp_path / "run.gpkg"), VILLAGE))


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.las", {}), ("a.laz", {"vegetation": 1}), ("feet.las", {"crs": IN_FEET, "unit_m": 0.3048})],
)
def test_a_cloud_registers_under_its_trees(command, register, tmp_path, monkeypatch, name, options):
    monkeypatch.setattr(point_cloud, "CHUNK", 50_000)
    command(*register, write_cloud(tmp_path / name, **options))
    assert worst_iou(tmp_path) > 0.9


def test_tiles_in_a_folder_are_one_dsm_and_give_the_ground(command, register, tmp_path):
    (tmp_path / "tiles").mkdir()
    for name, east in (("west.laz", (0, 96)), ("east.laz", (96, 170))):
        write_cloud(tmp_path / "tiles" / name, east=east)
    command(*register, tmp_path / "tiles")
    assert worst_iou(tmp_path) > 0.9
    with opened_rasters(tmp_path / "tiles") as rasters:
        ground = rasters.terrain.read(0, 0, 340, 340)
    assert np.nanmax(np.abs(ground - 20)) < 0.2
    true = saved(table_of(VILLAGE), tmp_path / "true.gpkg")
    command(
        "model", "--footprints", true, "--dsm", tmp_path / "tiles", "--lod", 1, "--out", tmp_path / "m.gpkg"
    )
    assert [row["height_m"] for row in records(tmp_path / "m.gpkg")] == pytest.approx([8] * 16, abs=0.1)


@pytest.mark.parametrize(("density", "pixel_m"), [(8, 0.5), (2, 1.0)])
def test_the_pixel_suits_the_density(tmp_path, density, pixel_m):
    with opened_rasters(write_cloud(tmp_path / "a.las", density)) as rasters:
        assert rasters.dsm.info.transform[0] == pixel_m


def test_refusals(command, refusal, register, tmp_path, monkeypatch):
    assert "shows no walls" in refusal(*register, write_cloud(tmp_path / "sparse.las", 0.05))
    bare = write_cloud(tmp_path / "bare.las", crs=None)
    assert "CRS" in refusal(*register, bare)
    command(*register, bare, "--raster-crs", "EPSG:32631")
    assert "a point cloud" in refusal(*register[:-1], "--ortho", bare)
    for name in ("cut.las", "cut.laz"):
        cut = write_cloud(tmp_path / name)
        cut.write_bytes(cut.read_bytes()[:300_000])
        assert f"{name} as a point cloud" in refusal(*register, cut)
    monkeypatch.setitem(sys.modules, "laspy", None)
    assert "Export to raster" in refusal(*register, bare)
