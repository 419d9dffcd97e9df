"""Small scenes whose right answer is known, and ways to look at results."""

import importlib.util
import os
import sys
from collections import namedtuple
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely.wkb
from pyproj import CRS, Transformer
from scipy import ndimage
from shapely import affinity
from shapely.geometry import box

from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.footprint import moved_shapes, read_footprints
from footprint_aligner.core.data.frame import Frame, Projection
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.raster import RasterInfo
from footprint_aligner.core.data.settings import Settings
from footprint_aligner.core.data.table import Field, Kind, Table
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.maths.geometry import contains_points
from footprint_aligner.core.maths.sets import Partition
from footprint_aligner.core.rasters.scene import Rasters, Scene
from footprint_aligner.core.registration import pipeline
from footprint_aligner.core.registration.chains import chain_footprints
from footprint_aligner.core.registration.published.fit import Fit, alignment_of
from footprint_aligner.core.run.run import Run
from footprint_aligner.core.run.writer import write_run

UTM = CRS.from_epsg(32631).to_wkt()
WEST, SOUTH = 500_000.0, 6_100_000.0
ROOT = Path(__file__).parents[1]


def shared(name):
    path = (ROOT / os.environ.get("FOOTPRINT_ALIGNER_DATA", "../shared") / name).resolve()
    if not path.exists():
        pytest.skip(f"{name} is not in the folder that FOOTPRINT_ALIGNER_DATA names")
    return path


@cache
def scenekit():
    """The yardstick that comes with the real scenes."""
    pytest.importorskip("osgeo", reason="scenekit.py needs GDAL's bindings")
    spec = importlib.util.spec_from_file_location("scenekit", shared("tools/scenekit.py"))
    module = sys.modules["scenekit"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class ArrayRaster:
    def __init__(self, values, transform, crs_wkt=UTM):
        self.values = np.asarray(values, np.float32)
        self.info = RasterInfo("dsm", "", 1, crs_wkt, *self.values.shape[::-1], tuple(transform))

    def read(self, column, row, width, height):
        assert 0 <= column <= column + width <= self.info.width
        assert 0 <= row <= row + height <= self.info.height
        return self.values[row : row + height, column : column + width].copy()


def house(x, y, width=14, depth=9):
    """A rectangle whose south-west corner is x, y metres into the scene."""
    return box(WEST + x, SOUTH + y, WEST + x + width, SOUTH + y + depth)


VILLAGE = [
    affinity.rotate(house(20 + 35 * x, 20 + 35 * y, 12 + x, 8 + y), 20 * (x + y))
    for x in range(4)
    for y in range(4)
]


def shifted(shapes, x, y):
    return [affinity.translate(shape, x, y) for shape in shapes]


def dsm_of(shapes, size_m=100, pixel_m=0.5, height_m=8):
    """Flat roofs on flat ground."""
    count = round(size_m / pixel_m)
    raster = ArrayRaster(np.full((count, count), 20), (pixel_m, 0, WEST, 0, -pixel_m, SOUTH + size_m))
    for shape in shapes:
        raster.values[contains_points(shape, centres_of(raster)).reshape(count, count)] = 20 + height_m
    return raster


def centres_of(raster):
    return raster.info.to_crs(np.indices(raster.values.shape)[::-1].reshape(2, -1).T + 0.5)


def table_of(shapes, crs_wkt=UTM):
    geometries = [shape.wkb if hasattr(shape, "wkb") else shape for shape in shapes]
    return Table(
        "footprints", [Field("bid", Kind.INT32)], [(n,) for n in range(len(shapes))], geometries, crs_wkt
    )


def footprints_of(shapes):
    return read_footprints(table_of(shapes), Projection(UTM, Frame(UTM, 1)))


def saved(table, path):
    geopackage.write_table(path, table, key="row_key")
    return path


def records(path, layer=None):
    """A layer as GDAL reads it: a dict per feature, with its shape under `shape`."""
    table = read_vector(path, layer)
    return [
        {
            **dict(zip((field.name for field in table.fields), row)),
            "shape": geometry and shapely.wkb.loads(geometry),
        }
        for row, geometry in zip(table.rows, table.wkbs)
    ]


def stored(path, group_id):
    return next(row for row in records(path, "groups") if row["group_id"] == group_id)


def iou(first, second):
    return first.intersection(second).area / first.union(second).area


def reprojected(shape, crs, source=UTM):
    convert = Transformer.from_crs(source, crs, always_xy=True).transform
    return shapely.wkb.loads(wkb.transform_all([shape.wkb], lambda xy, _: np.column_stack(convert(*xy.T)))[0])


Outcome = namedtuple("Outcome", "shift flag confidence uncertainty_m")


def outcomes(run):
    """What became of each footprint that has an area, in input order."""
    order = np.argsort(run.scene.inventory.rows)
    fits = run.alignment.buildings[order]
    shifts = map(tuple, fits.shifts_at(run.scene.inventory.centroids[order]).tolist())
    return list(
        map(Outcome, shifts, fits.flags.tolist(), fits.confidences.tolist(), fits.uncertainties_m.tolist())
    )


def placed_shapes(run):
    """Each footprint that has an area where the run puts it, in input order."""
    fits = run.alignment.buildings[np.argsort(run.scene.inventory.rows)]
    return moved_shapes([each.geometry for each in run.scene.footprints], fits.pivots, fits.poses)


def misses_m(run, true):
    """How far each placed footprint's centroid lies from that of its true shape."""
    return np.array([one.centroid.distance(other.centroid) for one, other in zip(placed_shapes(run), true)])


Found = namedtuple("Found", "rows pose flag confidence scores")


def groups_of(run):
    alignment = run.alignment
    fits = alignment.groups
    rows = [sorted(run.scene.inventory.rows[each].tolist()) for each in Partition(alignment.group_of)]
    poses = map(Pose._make, fits.poses.tolist())
    return list(map(Found, rows, poses, fits.flags.tolist(), fits.confidences, alignment.scores))


def chains_moved(scene, pose):
    return alignment_of(
        [Fit(group, pose) for group in chain_footprints(scene.footprints, 5)], scene.inventory
    )


def planted_run(table, path, pose=Pose(3, -2, 2), proposals=()):  # noqa: B008
    """A run in which every group has the same pose, and group n has a confidence of n tenths."""
    first = next(wkb.points(each)[0] for each in table.wkbs if each)
    frame = Frame.around(table.crs_wkt, *first)
    x, y = Projection(table.crs_wkt, frame).to_frame(first[None])[0]
    scene = Scene.of(
        table,
        Rasters(ArrayRaster(np.pad(np.full((10, 10), 9), 5), (1, 0, x - 10, 0, -1, y + 10), frame.crs_wkt)),
    )
    found = chains_moved(scene, pose)
    found.groups.confidences[:] = np.minimum(np.arange(1, len(found.groups) + 1) / 10, 1)
    found.buildings.confidences[:] = found.groups.confidences[found.group_of]
    write_run(Run(scene, Settings(), found, proposals=proposals), path)
    return path


def register(table, dsm, settings, ortho=(), probability=None):
    return pipeline.register(table, Rasters(dsm, ortho, probability), settings)


def run_on(shapes, dsm, ortho=(), **settings):
    return register(table_of(shapes), dsm, Settings(**settings), ortho)


def photo_of(shapes, size_m=100, pixel_m=0.25, trees=()):
    """Red, green, blue and infrared: red roofs with hard shadows, on noisy grass."""

    def cover(found):
        return dsm_of(found, size_m, pixel_m).values > 20

    shadows = [shape.union(affinity.translate(shape, -2, 3)).convex_hull for shape in shapes]
    colours = np.select(
        [cover(trees), cover(shapes), cover(shadows)],
        np.array([(30, 70, 30, 220), (150, 90, 70, 120), (25, 35, 25, 50)])[:, :, None, None],
        np.array((100, 130, 80, 190))[:, None, None],
    )
    noisy = ndimage.gaussian_filter(
        colours + np.random.default_rng(0).normal(0, 8, colours.shape), (0, 0.7, 0.7)
    )
    return [
        ArrayRaster(band.clip(1, 255).round(), dsm_of([], size_m, pixel_m).info.transform) for band in noisy
    ]
