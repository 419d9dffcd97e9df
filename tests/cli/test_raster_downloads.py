"""Rasters as they are downloaded: packed, in tiles that differ, and with gaps that they do not declare."""

import json
import re
import resource
import shutil

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from PIL import Image
from pyproj import CRS
from rasterio.enums import ColorInterp, Resampling
from rasterio.vrt import WarpedVRT
from scipy import ndimage
from shapely import affinity

from footprint_aligner.core.io import raster
from footprint_aligner.core.sample.town import CRS_WKT
from tests.helpers import (
    SOUTH,
    VILLAGE,
    WEST,
    dsm_of,
    photo_of,
    records,
    reprojected,
    saved,
    shifted,
    table_of,
)

SIDE = 340
HEIGHTS = dsm_of(VILLAGE, SIDE / 2).values + np.random.default_rng(0).normal(20, 0.05, (SIDE, SIDE)).astype(
    "f4"
)
GROUND_M = 40


def grid(column=0, row=0):
    return rasterio.Affine(0.5, 0, WEST + column / 2, 0, -0.5, SOUTH + (SIDE - row) / 2)


def write(path, values=HEIGHTS, transform=None, crs=CRS_WKT, unit=None, roles=None, **options):
    bands = values if values.ndim == 3 else values[None]
    count, height, width = bands.shape
    path.parent.mkdir(exist_ok=True)
    size = {"width": width, "height": height, "count": count, "dtype": bands.dtype}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform or grid(), **size, **options) as file:
        if roles:
            file.colorinterp = roles
        file.write(bands)
        if unit:
            file.set_band_unit(1, unit)
    return path


@pytest.fixture
def register(tmp_path):
    footprints = saved(table_of(shifted(VILLAGE, 3, -2)), tmp_path / "footprints.gpkg")
    return ["register", "--footprints", footprints, "--out", tmp_path / "run.gpkg"]


@pytest.fixture
def error_m(tmp_path):
    """The largest that the run leaves."""
    return lambda: max(
        row["shape"].centroid.distance(true.centroid)
        for row, true in zip(records(tmp_path / "run.gpkg"), VILLAGE)
    )


@pytest.fixture
def model(command, tmp_path):
    def run(*rasters):
        footprints = saved(table_of(VILLAGE), tmp_path / "true.gpkg")
        printed = command(
            "model", "--footprints", footprints, "--lod", 1, "--out", tmp_path / "m.gpkg", *rasters
        )
        footprints.unlink()
        return printed, [row["height_m"] for row in records(tmp_path / "m.gpkg")]

    return run


def tiles(folder, size):
    for row in range(0, SIDE, size):
        for column in range(0, SIDE, size):
            write(
                folder / f"{column}_{row}.tif",
                HEIGHTS[row : row + size, column : column + size],
                grid(column, row),
            )
    Image.new("RGB", (9, 9)).save(folder / "preview.png")
    (folder / "licence.txt").write_text("Free to use.")
    return folder


@pytest.mark.parametrize(
    "name_of",
    [str, lambda folder: folder / "*.tif", lambda folder: shutil.make_archive(folder, "zip", folder)],
)
def test_tiles_in_a_folder_by_a_pattern_and_in_a_zip(command, register, error_m, tmp_path, name_of):
    command(*register, "--dsm", name_of(tiles(tmp_path / "tiles", 200)))
    assert error_m() < 0.2


def test_more_tiles_than_may_be_open(command, register, error_m, tmp_path):
    folder = tiles(tmp_path / "tiles", 17)
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))  # as on macOS
    try:
        command(*register, "--dsm", folder)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert error_m() < 0.2
    assert len(list(folder.iterdir())) > 256 > raster.MAX_OPEN_FILES


def in_the_next_zone(path):
    write(path, HEIGHTS[:, 160:], grid(160))
    options = {"crs": "EPSG:32632", "nodata": np.nan, "resampling": Resampling.bilinear}
    with rasterio.open(path) as file, WarpedVRT(file, **options) as warped:
        values = warped.read(1)
        transform = warped.transform
    return write(path, values, transform, "EPSG:32632")


EAST_TILES = {
    "south up": lambda path: write(
        path, HEIGHTS[::-1, 170:], rasterio.Affine(0.5, 0, WEST + 85, 0, 0.5, SOUTH)
    ),
    "in feet": lambda path: write(path, HEIGHTS[:, 170:] / np.float32(0.3048), grid(170), unit="ft"),
    "finer": lambda path: write(
        path,
        HEIGHTS[:, 170:].repeat(2, 0).repeat(2, 1),
        rasterio.Affine(0.25, 0, WEST + 85, 0, -0.25, SOUTH + 170),
    ),
    "in the next zone": in_the_next_zone,
}


@pytest.mark.parametrize("kind", EAST_TILES)
def test_tiles_that_differ(command, register, model, error_m, tmp_path, kind):
    both = ["--dsm", write(tmp_path / "west.tif", HEIGHTS[:, :170]), EAST_TILES[kind](tmp_path / "east.tif")]
    command(*register, *both)
    assert error_m() < 0.2
    assert model(*both)[1] == pytest.approx([8] * 16, abs=0.3)


def test_photo_tiles_with_and_without_alpha(command, register, error_m, tmp_path):
    colours = np.array([band.values for band in photo_of(VILLAGE, SIDE / 2, 0.5)], np.uint8)
    colours[3] = 255
    west = write(tmp_path / "west.tif", colours[:, :, :170], photometric="RGB", alpha="YES")
    command(*register, "--ortho", west, write(tmp_path / "east.tif", colours[:3, :, 170:], grid(170)))
    assert error_m() < 0.3


def test_a_world_file_with_a_prj(command, refusal, register, error_m, tmp_path):
    Image.fromarray(HEIGHTS).save(tmp_path / "a.tif")
    assert "“a” is not georeferenced" in refusal(*register, "--dsm", tmp_path / "a.tif")
    (tmp_path / "a.tfw").write_text(f"0.5\n0\n0\n-0.5\n{WEST + 0.25}\n{SOUTH + SIDE / 2 - 0.25}\n")
    (tmp_path / "a.prj").write_text(CRS(CRS_WKT).to_wkt("WKT1_ESRI"))
    command(*register, "--dsm", tmp_path / "a.tif")
    assert error_m() < 0.2


def test_xyz_by_columns_and_with_gaps(command, register, error_m, tmp_path):
    columns, rows = np.indices((SIDE, SIDE)).reshape(2, -1)
    points = np.column_stack([WEST + 0.25 + columns / 2, SOUTH + 169.75 - rows / 2, HEIGHTS[rows, columns]])
    np.savetxt(tmp_path / "dom.xyz", points[(rows < 5) | (rows > 15)], "%.2f")
    command(*register, "--dsm", tmp_path / "dom.xyz", "--raster-crs", "EPSG:32631")
    assert error_m() < 0.2


def with_a_strip(mark):
    heights = HEIGHTS.copy()
    heights[:, :38] = mark  # up to the first houses
    return heights


@pytest.mark.parametrize("mark", [0, -99, 999])
def test_a_fill_value_that_is_not_declared(model, tmp_path, mark):
    printed, heights = model("--dsm", write(tmp_path / "a.tif", with_a_strip(mark)))
    assert f"is filled with {mark}" in printed
    assert heights == pytest.approx([8] * 16, abs=0.3)


def test_an_alpha_band_of_reals(model, tmp_path):
    bands = np.array([with_a_strip(38), 255 * (with_a_strip(0) > 0)], np.float32)
    path = write(tmp_path / "a.tif", bands, roles=[ColorInterp.gray, ColorInterp.alpha])
    assert model("--dsm", path)[1] == pytest.approx([8] * 16, abs=0.3)


def test_a_dsm_that_shows_no_ground(model, tmp_path):
    is_kept = ndimage.binary_dilation(HEIGHTS > GROUND_M + 4, iterations=2)
    roofs = np.where(is_kept, ndimage.maximum_filter(HEIGHTS, 5), np.nan)  # with their eaves
    printed, _ = model("--dsm", write(tmp_path / "a.tif", roofs), "--height-unit", "metre")
    assert "shows no ground around 16 buildings" in printed


@pytest.mark.parametrize(
    ("level_m", "finding"), [(-3, "lies 4[23].* below"), (80, "lies 40.* above"), (GROUND_M, "^Modelled")]
)
def test_a_terrain_model_on_another_datum(model, tmp_path, level_m, finding):
    terrain = write(tmp_path / "dtm.tif", np.full_like(HEIGHTS, level_m))
    printed, _ = model("--dsm", write(tmp_path / "a.tif"), "--dtm", terrain)
    assert re.search(finding, printed)


def netcdf(path):
    rasterio.shutil.copy(write(path, np.array([HEIGHTS, HEIGHTS])), path.with_suffix(".nc"), "netCDF")
    return path.with_suffix(".nc")


def point_cloud(path):
    path.write_bytes(b"LASF" + bytes(300))
    return path


REFUSED = {
    "holds several rasters": netcdf,
    "a point cloud": point_cloud,
    "a picture of three bands": lambda path: write(path, np.array([HEIGHTS] * 3, np.uint8)),
    "lie around 40,0": lambda path: write(path, (HEIGHTS + 360) * 100),
    "local grid": lambda path: write(path, crs='LOCAL_CS["WGS 84 / UTM zone 31N",UNIT["metre",1]]'),
    "raster's coordinates do not suit": lambda path: write(path, transform=grid(62_000_000)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_used_is_named(refusal, register, tmp_path, cause):
    assert cause in refusal(*register, "--dsm", REFUSED[cause](tmp_path / "a.tif"))


def test_longitudes_up_to_360(refusal, tmp_path):
    west = [affinity.translate(reprojected(each, 4326), -10) for each in VILLAGE]
    footprints = saved(table_of(west, CRS(4326).to_wkt()), tmp_path / "a.gpkg")
    dsm = write(
        tmp_path / "a.tif", transform=rasterio.Affine(1e-5, 0, 353, 0, -1e-5, 55.048), crs="EPSG:4326"
    )
    assert "up to 360" in refusal(
        "register", "--footprints", footprints, "--dsm", dsm, "--out", tmp_path / "r.gpkg"
    )


@pytest.mark.parametrize(
    ("crs", "code"),
    [("EPSG:3879", 3879), ("EPSG:25831+5709", 25831), ("+proj=tmerc +lon_0=3.1 +x_0=5e5 +ellps=GRS80", 0)],
)
def test_cityjson_names_its_crs_or_says_why_not(command, tmp_path, crs, code):
    east_m = 25_000_000 * (code == 3879)
    footprints = saved(table_of(shifted(VILLAGE, east_m, 0), CRS(crs).to_wkt()), tmp_path / "a.gpkg")
    dsm = write(tmp_path / "a.tif", transform=grid(2 * east_m), crs=crs)
    printed = command(
        "model", "--footprints", footprints, "--dsm", dsm, "--lod", 1, "--out", tmp_path / "m.json"
    )
    named = json.loads((tmp_path / "m.json").read_text())["metadata"].get("referenceSystem", "/0")
    assert named.endswith(f"/{code}")
    assert ("names a CRS only by its code" in printed) == (code == 0)
