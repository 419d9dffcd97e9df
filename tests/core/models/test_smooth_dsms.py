"""Roofs from simulated stereo DSMs, what tags and photos add, and the doubts that models carry."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pyproj import CRS

from benchmarks.degrade import Degradation, as_stereo
from benchmarks.model_grid import roof_faces
from benchmarks.solids import buildings_in
from footprint_aligner.core.data.table import Field, Kind
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.models.library import FLAT, GABLE, HIP
from footprint_aligner.core.models.model import Recipe
from footprint_aligner.core.models.pipeline import model_to_files
from footprint_aligner.core.models.quality import quality_of
from footprint_aligner.core.models.tags import Tags
from footprint_aligner.core.rasters.scene import Rasters, Scene
from tests.helpers import SOUTH, WEST, ArrayRaster, centres_of, dsm_of, house, table_of

HOUSES = [house(10 + 30 * x, 10 + 30 * y, 18, 10) for x in range(4) for y in range(4)]
GRID = dsm_of(HOUSES, 130)
X, Y = (centres_of(GRID) - (WEST, SOUTH)).T.reshape(2, 260, 260)
IS_ROOF = GRID.values > 20
FLATS = GRID.values
GABLES = np.where(IS_ROOF, 29.5 - 0.7 * np.abs(Y % 30 - 15), 20)  # with ridges at 9.5 m


def raster(values):
    return ArrayRaster(values, GRID.info.transform)


def stereo(heights, noise_m=0.5):
    return raster(
        as_stereo(heights, 0.5, Degradation(0.5, 0.9, noise_m, grain_m=1.0), np.random.default_rng(0))
    )


def tagged(shapes, **tags):
    fields = [Field(name, Kind.TEXT) for name in tags]
    return replace(table_of(shapes), fields=fields, rows=[tuple(tags.values())] * len(shapes))


@pytest.fixture
def build(tmp_path):
    def go(dsm, table=None, photo=(), terrain=None):
        out = tmp_path / "out.json"
        model_to_files(table or table_of(HOUSES), Rasters(dsm, photo), [out], Recipe(), SILENT, terrain)
        return [{**values, "faces": len(roof_faces(solids))} for values, solids in buildings_in(out)]

    return go


def share(found, roof_type):
    return np.mean([each["roof_type"] == roof_type for each in found])


def quality(dsm):
    scene = Scene.of(table_of(HOUSES), Rasters(dsm))
    return quality_of(scene.dsm, scene.footprints, SILENT)


def test_noise_and_its_grain_are_estimated():
    white = quality(raster(GABLES + np.random.default_rng(0).normal(0, 0.2, X.shape)))
    assert (white.is_sharp, white.noise_m) == (True, pytest.approx(0.2, rel=0.3))
    smooth = quality(stereo(GABLES, 0.8))
    assert (smooth.noise_m, smooth.grain_m, smooth.blur_m) == pytest.approx((0.8, 1.4, 0.9), rel=0.35)


def test_heights_in_whole_metres_are_not_taken_for_smooth():
    assert quality(raster(GABLES.round())).is_sharp


def test_blurred_gables_keep_their_ridges_and_get_no_shards(build):
    found = build(stereo(GABLES))
    assert share(found, "gable") >= 0.8
    assert np.median([each["faces"] for each in found]) == 2
    assert np.median([each["height_m"] for each in found]) == pytest.approx(9.5, abs=0.8)


def test_noise_and_a_fallen_rim_give_flat_roofs_no_parts(build):
    dsm = stereo(FLATS)
    dsm.values[(Y % 30 < 11.2) & (X % 30 > 18)] = 20
    found = build(dsm)
    assert np.median([each["faces"] for each in found]) == 1
    assert np.median([each["height_m"] for each in found]) == pytest.approx(8, abs=0.6)


def test_tags_and_the_photo_decide_where_the_dsm_cannot(build):
    vague = stereo((FLATS + GABLES) / 2, 0.9)
    assert share(build(vague, tagged(HOUSES, **{"roof:shape": "gabled"})), "gable") > 0.9
    assert share(build(vague, tagged(HOUSES, **{"roof:shape": "flat"})), "flat") > 0.9
    plain, shaded = ([raster(np.where(IS_ROOF, grey, 90))] for grey in (150, np.where(Y % 30 < 15, 190, 110)))
    assert share(build(vague, photo=shaded), "gable") > share(build(vague, photo=plain), "gable") + 0.3


def test_a_tagged_height_draws_a_smooth_dsm_and_not_a_sharp_one(build):
    def height_m(dsm, **tags):
        return np.mean([each["height_m"] for each in build(dsm, tagged(HOUSES, roof_shape="flat", **tags))])

    assert 0.3 < height_m(stereo(FLATS), height="10") - height_m(stereo(FLATS)) < 1.2
    assert height_m(raster(FLATS), height="10") == 8


@pytest.mark.parametrize(
    ("tags", "wanted"),
    [
        ({"roof:shape": "Hipped", "height": "12,5 m"}, Tags(HIP, False, 12.5, 1)),
        ({"roof_shape": "flat", "building_levels": "2"}, Tags(FLAT, False, 6, 2.3)),
        ({"other_tags": '"roof:shape"=>"gabled","roof:orientation"=>"across"'}, Tags(GABLE, True)),
        ({"other_tags": '{"height": "10\'6\\""}'}, Tags(None, False, 3.2004, 1)),
        ({"roof:shape": "onion", "height": "tall", "building:levels": "3;4", "other_tags": "["}, Tags()),
    ],
)
def test_tags_are_read_as_mappers_write_them(tags, wanted):
    assert Tags.of(tagged(HOUSES, **tags), 0) == pytest.approx(wanted)


def test_each_doubt_names_its_cause(build):
    heights = FLATS.copy()
    heights[dsm_of(HOUSES[:1], 130).values > 20] = 20
    heights[(dsm_of(HOUSES[1:2], 130).values > 20) & (X > 14)] = np.nan
    is_crown = np.hypot(X - 19, Y - 75) < 11
    heights[is_crown] = 35 + np.random.default_rng(0).normal(0, 2, is_crown.sum())
    heights += np.where(X > 92, 0.25 * (X - 92), 0)
    doubts = [set(each["model_doubts"].split(",")) for each in build(raster(heights))]
    assert doubts[:2] == [{"not_standing"}, {"no_data"}]
    assert "trees" in doubts[2]
    assert (doubts[5], doubts[13]) == ({""}, {"ground_uneven"})

    found = build(raster(heights), tagged(HOUSES, height="4"))
    assert (found[2]["height_m"], found[2]["model_doubts"]) == (4, "trees,height_from_tags")
    assert (found[5]["height_m"], found[5]["model_doubts"]) == (8, "tag_differs")
    assert build(raster(FLATS), terrain=raster(FLATS * 0))[0]["model_doubts"] == "terrain_differs"


@pytest.mark.parametrize(
    ("declared", "named", "is_assumed"),
    [("EPSG:3006", 5845, True), ("EPSG:3006+5613", 5845, False), ("EPSG:32631", 32631, False)],
)
def test_cityjson_names_the_3d_crs_where_there_is_one(tmp_path, declared, named, is_assumed):
    crs = CRS(declared)
    dsm = ArrayRaster(FLATS, GRID.info.transform, crs.to_wkt())
    out = tmp_path / "out.json"
    summary = model_to_files(table_of(HOUSES[:1], crs.to_wkt()), Rasters(dsm), [out], Recipe(), SILENT)
    assert json.loads(out.read_text())["metadata"]["referenceSystem"].endswith(f"/{named}")
    assert ("names no vertical datum" in str(summary)) == is_assumed
