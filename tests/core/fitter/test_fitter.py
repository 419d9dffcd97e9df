import numpy as np
import pytest
from scipy import ndimage
from shapely import affinity

from footprint_aligner import api
from footprint_aligner.core.align import register_to_file
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.fitter import network
from footprint_aligner.core.fitter.roofs import Fitter, Outlines
from footprint_aligner.core.rasters.scene import Rasters, Scene
from tests.helpers import ROOT, VILLAGE, dsm_of, house, iou, photo_of, records, shifted, table_of

ROOF = affinity.rotate(house(40, 40, 14, 9), 30)


def marks_of(drawn, rasters):
    scene = Scene.of(table_of(drawn), rasters)
    return Fitter(scene.dsm, scene.image).marks(Outlines.of(scene.footprints), np.arange(len(drawn)))


def test_all_committed_weights_take_under_one_and_a_half_megabytes():
    assert 0 < sum(path.stat().st_size for path in (ROOT / "core").rglob("*.npz")) < 1_500_000


@pytest.mark.parametrize(("size", "stride"), [(3, 1), (4, 2), (1, 1)])
def test_a_layer_is_a_correlation(size, stride):
    rng = np.random.default_rng(0)
    maps, kernel = rng.normal(size=(1, 8, 8, 2)), rng.normal(size=(size, size, 2, 1))
    wanted = sum(ndimage.correlate(maps[0, ..., at], kernel[..., at, 0], mode="constant") for at in (0, 1))
    found = network._convolved(maps, kernel, stride)[0, ..., 0]
    np.testing.assert_allclose(found, wanted[stride - 1 :: stride, stride - 1 :: stride], atol=1e-4)


@pytest.mark.parametrize("kinds", [["dsm"], ["ortho"], ["dsm", "ortho"]])
def test_it_marks_the_roof_that_a_small_displaced_outline_means(kinds):
    rasters = {"dsm": dsm_of([ROOF]), "ortho": photo_of([ROOF])[:3]}
    drawn = affinity.translate(affinity.scale(ROOF, 0.85, 0.85), 1, -0.5)
    marks = marks_of([drawn], Rasters(**{kind: rasters[kind] for kind in kinds}))
    assert marks.areas_m2[0] == pytest.approx(ROOF.area, rel=0.08)
    assert marks.shifts_m[0] == pytest.approx(-1 + 0.5j, abs=0.25)


def test_it_says_nothing_where_the_raster_has_no_data():
    dsm = dsm_of([ROOF, house(70, 70)])
    dsm.values[:70] = np.nan
    marks = marks_of([ROOF, house(71, 70)], Rasters(dsm))
    assert (marks.is_seen.tolist(), abs(marks.shifts_m[1]) < 0.01) == ([True, False], True)


def test_outlines_of_the_wrong_size_are_centred_and_their_fit_says_so(tmp_path):
    sizes = np.random.default_rng(0).uniform(0.72, 1.25, len(VILLAGE))
    drawn = [affinity.scale(each, size, size) for each, size in zip(VILLAGE, sizes)]
    rng = np.random.default_rng(1)
    drawn = [shifted([each], *rng.normal(2, 1, 2))[0] for each in drawn]
    register_to_file(
        table_of(drawn), Rasters(dsm_of(VILLAGE, 170)), tmp_path / "run.gpkg", api.Settings(), SILENT
    )
    rows = records(tmp_path / "run.gpkg")
    assert np.mean([row["shape"].centroid.distance(true.centroid) for row, true in zip(rows, VILLAGE)]) < 0.2
    ious = [iou(row["shape"], true) for row, true in zip(rows, VILLAGE)]
    assert np.corrcoef([row["fit"] for row in rows], ious)[0, 1] > 0.8
