import numpy as np
import pytest
import rasterio
from pyproj import CRS
from shapely.geometry import LineString, Point

from footprint_aligner import api
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.proposal import Change, Proposal
from footprint_aligner.core.review.review import Review
from tests.helpers import SOUTH, UTM, WEST, house, planted_run, records, reprojected, saved, table_of

HOUSES = [house(40 * x, 40 * y) for x in range(8) for y in range(8)]
ORIGIN = np.array([WEST, SOUTH])


def field(points):
    east, north = (np.array(points) - ORIGIN).T
    return np.stack([4 + np.sin(north / 70), -3 + np.cos(east / 90)], axis=-1)


def reviewed(path, shift_of, proposals=()):
    review = Review(planted_run(table_of(HOUSES), path, Pose(), proposals))
    for group_id, state in list(review.groups.items()):
        if state.members:
            review.move(
                group_id, Pose(*map(float, shift_of(HOUSES[state.members[0] - 1].centroid.coords[0])))
            )
    return path


@pytest.fixture(scope="module")
def wavy(tmp_path_factory):
    return reviewed(tmp_path_factory.mktemp("wavy") / "run.gpkg", field)


@pytest.fixture(scope="module")
def even(tmp_path_factory):
    return reviewed(tmp_path_factory.mktemp("even") / "run.gpkg", lambda _: (3.2, -1.7))


@pytest.mark.parametrize(("crs", "suffix"), [(32631, ".gpkg"), (4326, ".shp"), (3857, ".fgb")])
def test_points_follow_the_field_and_far_ones_the_offset(command, wavy, tmp_path, crs, suffix):
    drawn = ORIGIN + np.array([*((27 + 40 * x, 25 + 35 * x) for x in range(7)), (5000, 0)])
    table = table_of([*(reprojected(Point(each), crs) for each in drawn)], CRS(crs).to_wkt())
    out = tmp_path / f"out{suffix}"
    said = command("carry", wavy, "--vector", saved(table, tmp_path / "in.gpkg"), "--out", out)
    moved = np.array([reprojected(row["shape"], UTM, crs).coords[0] for row in records(out)]) - drawn
    assert moved[:-1] == pytest.approx(field(drawn[:-1]), abs=0.1)
    assert moved[-1] == pytest.approx(
        np.median([field(each.centroid.coords[0]) for each in HOUSES], axis=0), abs=0.01
    )
    assert "A smooth field" in said
    assert "Moved 8 features. Far from any accepted building, 1 feature got the offset" in said


def test_what_is_in_a_building_goes_with_it_and_shared_vertices_stay_shared(tmp_path):
    run = reviewed(tmp_path / "run.gpkg", field)
    review = Review(run)
    own, staying = (
        next(i for i, state in review.groups.items() if number in state.members) for number in (1, 2)
    )
    review.move(own, Pose(-2, 1, 5))
    review.reject([staying])
    corner, beyond = HOUSES[0].exterior.coords[0], (WEST + 25, SOUTH + 20)
    layer = [
        Point(corner),
        HOUSES[1].centroid,
        LineString([corner, beyond]),
        LineString([beyond, corner]),
        None,
    ]
    api.carry(run, vector=saved(table_of(layer), tmp_path / "in.gpkg"), out=tmp_path / "out.gpkg")
    entrance, address, there, back, nothing = (row["shape"] for row in records(tmp_path / "out.gpkg"))
    assert entrance.distance(records(run)[0]["shape"].boundary) < 1e-6
    assert (address.equals(HOUSES[1].centroid), nothing) == (True, None)
    assert list(there.coords) == list(back.coords)[::-1]
    assert there.coords[0] == entrance.coords[0]


def write_raster(path, dtype, bands):
    """Each pixel holds how far east of the origin it lies, and then how far north."""
    north, east = np.mgrid[319.5:-20:-1, -19.5:320] + 20
    values = np.array([east, north, east][:bands]) * (10 if dtype == "uint16" else 1)
    transform = rasterio.Affine(1, 0, WEST - 20, 0, -1, SOUTH + 320)
    with rasterio.open(path, "w", "GTiff", 340, 340, bands, UTM, transform, dtype) as raster:
        raster.write(values.astype(dtype))
    return path


@pytest.mark.parametrize("suffix", [".tif", ".vrt"])
def test_one_shift_moves_a_raster_without_resampling(command, even, tmp_path, suffix):
    photo, out = write_raster(tmp_path / "a & b.tif", "uint16", 3), tmp_path / f"out{suffix}"
    said = command("carry", even, "--raster", photo, "--out", out)
    with rasterio.open(photo) as before, rasterio.open(out) as after:
        assert np.array_equal(before.read(), after.read())
        assert after.dtypes == before.dtypes
        assert np.subtract(after.bounds, before.bounds) == pytest.approx([-3.2, 1.7] * 2)
    assert "in JOSM is “-5.58; 2.97”" in said  # at 55° north, Web Mercator's metres are 0.57 m


@pytest.mark.parametrize(("suffix", "dtype", "scale"), [(".tif", "float32", 1), (".vrt", "uint16", 10)])
def test_a_field_warps_a_raster_onto_the_footprints(wavy, tmp_path, suffix, dtype, scale):
    out = tmp_path / f"out{suffix}"
    assert not api.carry(wavy, raster=write_raster(tmp_path / "a & b.tif", dtype, 2), out=out).is_one_shift
    with rasterio.open(out) as raster:
        cells = [(60, 50), (200, 250), (280, 100)]
        drawn = np.array([raster.xy(*each) for each in cells])
        shown = np.array([raster.read()[:, row, column] for row, column in cells]) / scale - 20 + ORIGIN
    assert shown - drawn == pytest.approx(field(drawn), abs=0.15)


def test_control_points_lead_from_the_raster_to_the_footprints(wavy, tmp_path):
    api.carry(wavy, raster=write_raster(tmp_path / "a.tif", "float32", 1), out=tmp_path / "a.tif.points")
    crs, heading, *rows = (tmp_path / "a.tif.points").read_text().splitlines()
    assert (CRS(crs.removeprefix("#CRS: ")).to_epsg(), heading[:25]) == (32631, "mapX,mapY,sourceX,sourceY")
    targets, sources = np.split(np.float64([row.split(",")[:4] for row in rows]), 2, axis=1)
    assert np.median(np.abs(sources - targets - field(targets))) < 0.1


def test_an_export_without_the_offset_corrects_only_own_errors(command, tmp_path):
    new = Proposal(Change.NEW, house(20, 20, 6, 6))
    run = reviewed(tmp_path / "run.gpkg", lambda place: (3 + 2 * (place[0] < WEST + 20), -1), [new])
    Review(run).accept([65])
    assert "offset, 3.0 m east, 1.0 m south" in command(
        "export", run, "--remove-offset", "--out", tmp_path / "a.gpkg"
    )
    drawn = [each.bounds[:2] for each in (*HOUSES, new.shape)]
    moves = np.array([row["shape"].bounds[:2] for row in records(tmp_path / "a.gpkg")]) - drawn
    assert moves == pytest.approx(np.array([(2, 0)] * 8 + [(0, 0)] * 56 + [(-3, 1)]), abs=1e-6)


def test_a_run_of_one_offset_asks_which_layer_is_right(command, town_files, tmp_path):
    arguments = ["register", "--dsm", town_files.dsm, "--out", tmp_path / "run.gpkg", "--footprints"]
    assert "Which layer is right?" in command(*arguments, town_files.footprints)
    assert "Which layer" not in command(*arguments, town_files.truth)


def test_refusals(refusal, even, tmp_path):
    raster = write_raster(tmp_path / "a.tif", "float32", 1)
    pending = planted_run(table_of(HOUSES), tmp_path / "pending.gpkg")
    out = ["--out", tmp_path / "out.tif"]
    assert "--accept-above" in refusal("carry", pending, "--raster", raster, *out)
    assert "is also an input" in refusal("carry", even, "--raster", raster, "--out", raster)
    assert "as a raster" in refusal("carry", even, "--raster", tmp_path / "none.tif", *out)
    assert "ends in .gpkg" in refusal("carry", even, "--vector", pending, "--layer", "shifts", *out)
    assert "several layers" in refusal("carry", even, "--vector", pending, "--out", tmp_path / "out.gpkg")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.tif", "pending.gpkg"]
