"""Detection and proposals where there are enough footprints to learn from."""

from dataclasses import replace

import pytest
from shapely.ops import unary_union

from footprint_aligner import api
from footprint_aligner.core.align import register_to_file
from footprint_aligner.core.data.table import Field, Kind
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.io.rasters import opened_rasters
from footprint_aligner.core.outlines.pipeline import Detection, detect_to_file
from footprint_aligner.core.rasters.scene import Rasters
from tests.helpers import VILLAGE, dsm_of, house, iou, photo_of, records, shifted, table_of


@pytest.fixture
def out(tmp_path):
    return tmp_path / "found.gpkg"


@pytest.fixture(scope="module")
def photo():
    return Rasters(ortho=photo_of(VILLAGE, 170, 0.5)[:3])


def test_learning_from_footprints_writes_every_building_and_the_probability(photo, out):
    how = Detection(probability_out=out.with_suffix(".tif"))
    summary = detect_to_file(photo, None, None, out, how, SILENT, examples=table_of(VILLAGE[2:]))
    found = records(out)
    assert "Found 16 new" in str(summary)
    assert "it is good" in str(summary)
    assert iou(unary_union([row["shape"] for row in found]), unary_union(VILLAGE)) > 0.9
    assert "bid" not in found[0]
    confidences = [row["confidence"] for row in found]
    assert confidences == sorted(confidences, reverse=True)

    with opened_rasters(probability=how.probability_out) as saved:
        detect_to_file(saved, None, None, out, Detection(), SILENT)
    assert iou(unary_union([row["shape"] for row in records(out)]), unary_union(VILLAGE)) > 0.9


def test_a_run_on_a_photo_alone_proposes_what_is_missing(photo, out):
    settings = api.Settings(find_changes=True, max_shift_m=5)
    summary = register_to_file(table_of(shifted(VILLAGE[1:], 2, -2)), photo, out, settings, SILENT)
    (proposal,) = records(out, "proposals")
    assert iou(proposal["shape"], VILLAGE[0]) > 0.85
    assert proposal["area_m2"] == pytest.approx(proposal["shape"].area, abs=0.1)
    assert proposal["confidence"] > 0.8
    assert "Learned this scene's buildings from 15 footprints" in str(summary)


def test_too_few_footprints_are_said_and_lose_no_run(photo, out):
    few = table_of(VILLAGE[:4])
    summary = register_to_file(few, photo, out, api.Settings(find_changes=True), SILENT)
    assert "No missing buildings are sought" in str(summary)
    assert len(records(out)) == 4
    out = out.with_name("other.gpkg")
    with pytest.raises(api.AlignerError, match="4 sure ones"):
        detect_to_file(photo, few, None, out, Detection(), SILENT)
    assert not out.exists()
    summary = detect_to_file(Rasters(dsm_of(VILLAGE, 170)), few, None, out, Detection(), SILENT)
    assert "The built-in model is used instead. Found 12 new" in str(summary)


def test_a_new_building_overlaps_no_known_one_and_is_tagged(out):
    neighbour = house(120, 155, 10, 8)
    new = house(130, 153, 18, 12)
    known = table_of([*VILLAGE, neighbour])
    known = replace(known, fields=[Field("building", Kind.TEXT)], rows=[("house",)] * len(known.rows))
    detect_to_file(Rasters(dsm_of([*VILLAGE, neighbour, new], 180)), known, None, out, Detection(), SILENT)
    (found,) = records(out)
    assert (found["change"], found["building"]) == ("new", "yes")
    assert iou(found["shape"], new) > 0.85
    assert found["shape"].intersection(neighbour).area == 0


def test_a_lost_wing_is_cut_off_squarely(out):
    standing = house(100, 155, 20, 10)
    drawn = standing.union(house(100, 165, 8, 8))
    rasters = Rasters(dsm_of([*VILLAGE, standing], 180))
    detect_to_file(rasters, table_of([*VILLAGE, drawn]), None, out, Detection(), SILENT)
    (found,) = records(out)
    assert (found["note"], found["bid"]) == ("wing lost", 16)
    assert iou(found["shape"], standing) > 0.95


def test_a_shift_that_all_footprints_share_is_no_error_of_shape(out):
    known = table_of(shifted(VILLAGE, 0.5, -0.5))
    detect_to_file(Rasters(dsm_of(VILLAGE, 170)), known, None, out, Detection(refine_edges=True), SILENT)
    assert records(out) == []
