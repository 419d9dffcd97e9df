import pickle
from itertools import takewhile

import numpy as np
import pytest

from footprint_aligner.core.io.rasters import opened_rasters
from tests.helpers import shared

pytest.importorskip("osgeo", reason="these rasters are written with GDAL's bindings")
forms = pytest.importorskip("tests.forms")


@pytest.fixture
def register(town_files, tmp_path):
    return ["register", "--footprints", town_files.footprints, "--out", tmp_path / "run.gpkg", "--dsm"]


@pytest.mark.parametrize("form", forms.RASTERS)
def test_each_form_gives_the_clean_result(command, register, town, clean_iou, iou_of, tmp_path, form):
    command(*register, *forms.RASTERS[form](town, tmp_path / "高さ model.tif"))
    expected = forms.expected_iou(form, town, clean_iou, iou_of, tmp_path)
    assert iou_of(tmp_path / "run.gpkg") == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("form", forms.RASTERS)
def test_each_form_reads_the_same_in_a_worker(town, tmp_path, form):
    given = forms.RASTERS[form](town, tmp_path / "a.tif")
    paths = list(takewhile(lambda each: not str(each).startswith("--"), given))
    with opened_rasters(paths) as opened:
        sent = pickle.loads(pickle.dumps(opened.dsm))
        np.testing.assert_array_equal(sent.read(9, 9, 50, 50), opened.dsm.read(9, 9, 50, 50))


@pytest.mark.parametrize("cause", forms.NOT_SURFACES)
def test_other_rasters_are_called_what_they_are(refusal, register, town, tmp_path, cause):
    assert cause in refusal(*register, *forms.NOT_SURFACES[cause](town, tmp_path / "a.tif"))


def test_options_settle_unit_and_crs(command, register, town, clean_iou, iou_of, tmp_path):
    path = forms.write_raster(tmp_path / "a.tif", town.dsm * 100, town.transform, crs=None)
    command(*register, path, "--height-unit", "centimetre", "--raster-crs", "EPSG:32631")
    assert iou_of(tmp_path / "run.gpkg") == pytest.approx(clean_iou, abs=0.001)


def test_a_shift_must_reach_a_pixel(refusal, register, town, tmp_path):
    (coarse,) = forms.RASTERS["2 m"](town, tmp_path / "a.tif")
    assert "less than a pixel" in refusal(*register, coarse, "--max-shift", 1)


def test_a_coarse_raster_under_an_automatic_shift_is_blamed_itself(refusal, register, town, tmp_path):
    _, _, west, _, _, north = town.transform
    coarse = forms.write_raster(tmp_path / "a.tif", town.dsm[::24, ::24], (12, 0, west, 0, -12, north))
    assert "Choose a raster with pixels of 3 m or less" in refusal(*register, coarse, "--max-shift", "auto")


def test_a_real_terrain_model_and_a_real_photo_are_recognised(refusal, tmp_path):
    for raster, footprints, cause in (
        ("london/dtm.tif", "london/osm.geojson", "terrain model"),
        ("banepa/ortho.tif", "banepa/truth.gpkg", "a photo"),
    ):
        paths = [shared(f"scenes/{name}") for name in (raster, footprints)]
        assert cause in refusal(
            "register", "--dsm", paths[0], "--footprints", paths[1], "--out", tmp_path / "run.gpkg"
        )
