"""Oblique refinement on the four real photos of `tuniu`, which has no true footprints."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from pyproj import CRS
from scipy import ndimage
from shapely.geometry import Polygon

from footprint_aligner import api
from footprint_aligner.core.data.table import Table
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.oblique import pipeline
from footprint_aligner.core.oblique.camera import Camera
from footprint_aligner.core.oblique.camera_files import read_cameras
from footprint_aligner.core.oblique.chamfer import Refinement, refined
from footprint_aligner.core.oblique.pictures import opened, pictures_in
from footprint_aligner.core.oblique.views import Sight

from .model_grid import Grid
from .oblique import placing_error_m
from .scenes import scene_file, scratch_file
from .tables import print_table

ORIGIN = np.array([292_000, 2_731_000])  # in EPSG:32651
# Model-labelled, from a picture of the DSM.
OUTLINES = {
    "tower": [(623.5, 54.5), (630.5, 54), (632.3, 71), (624.3, 71.5)],
    "grey flats": [(605, 99), (632.5, 91.5), (633, 115), (610, 122.5)],
    "shed": [(649.5, 69), (654.5, 68.5), (655.5, 81.5), (650, 82)],
    "row": [(660.5, 68.5), (680, 65.2), (681, 70), (693, 63.7), (696.5, 70), (697.5, 86), (661.5, 83)],
    "flats": [
        (736.5, 75.3),
        (762.5, 84),
        (761.5, 96),
        (753, 94),
        (743, 119.5),
        (731, 116),
        (740, 90),
        (732.5, 86),
    ],
}
STARTS_M = (1, 1j, -1, -1j)


class Corner(NamedTuple):
    place: complex
    is_seen: bool
    half_seen: complex  # the normal of the one wall that shows it, or 0


def refined_from(start_m: complex) -> dict[tuple[str, int], Corner]:
    """By outline and number. It leaves the run and its views in the scratch folder, as `tuniu`."""
    starts = {name: (ORIGIN + corners) @ (1, 1j) + start_m for name, corners in OUTLINES.items()}
    shapes = [Polygon(each[:, None].view(float)).wkb for each in starts.values()]
    footprints = scratch_file("tuniu-outlines.gpkg")
    footprints.unlink(missing_ok=True)
    geopackage.write_table(footprints, Table("outlines", [], [()] * len(shapes), shapes, CRS(32651).to_wkt()))
    found = {}

    def recorded(sight: Sight, *others: Any) -> Refinement:
        fit = refined(sight, *others)
        prism = sight.prism
        name = list(OUTLINES)[prism.group.members[0].row]
        ends = prism.corners + prism.moves(fit.unknowns)
        for start, *corner in zip(prism.corners, ends, fit.is_seen, fit.half_seen):
            found[name, int(np.abs(starts[name] - start).argmin())] = Corner(*corner)
        return fit

    project = scene_file("tuniu", "")
    with patch.object(pipeline, "refined", recorded):
        out = scratch_file("tuniu.gpkg")
        api.oblique(footprints, dsm=project / "odm_dem/dsm.tif", cameras=project, out=out, overwrite=True)
    return found


def agreement(_: Sequence[int]) -> None:
    """How far apart a corner ends from any two starts: in all, or across the one wall that shows it."""
    runs = [refined_from(start_m) for start_m in STARTS_M]
    apart_m: dict[str, dict[Any, list[float]]] = {"both walls": {}, "one wall": {}}
    for first, second in itertools.combinations(runs, 2):
        for key in first.keys() & second.keys():
            one = first[key]
            other = second[key]
            if one.is_seen and other.is_seen:
                apart_m["both walls"].setdefault(key, []).append(abs(one.place - other.place))
            elif (one.half_seen / (other.half_seen or np.inf)).real > 0.7:
                across_m = ((one.place - other.place) / one.half_seen).real
                apart_m["one wall"].setdefault(key, []).append(abs(across_m))
    rows = [
        [shown, len(found), ", ".join(f"{each:.2f}" for each in sorted(map(max, found.values())))]
        for shown, found in apart_m.items()
    ]
    count = sum(map(len, OUTLINES.values()))
    print_table(
        f"{count} corners from four starts, 1 m off", ["shown by", "corners", "farthest apart (m)"], rows
    )


def placing(_: Sequence[int]) -> None:
    """Two photos make an orthophoto, on which the other two are placed."""
    cameras = read_cameras(scene_file("tuniu", "odm_xyz_opk.csv")).cameras
    images = scene_file("tuniu", "images")
    dsm = scene_file("tuniu", "odm_dem/dsm.tif")
    rows = []
    for drawn, placed in itertools.permutations([cameras[::2], cameras[1::2]]):
        ortho = _orthophoto(pictures_in(images, drawn), dsm)
        error_m = placing_error_m(placed, images, dsm, ortho, np.array([2.0, -2.0, 1.0]))
        rows.append([" and ".join(each.name for each in placed), f"{error_m:.2f}"])
    print_table("Real photos, displaced by 3 m and 0.5°", ["photos", "worst camera (m)"], rows)


def _orthophoto(photos: Mapping[Camera, Path], dsm: Path) -> Path:
    grid = Grid.of(dsm)
    shape = grid.info.height, grid.info.width
    heights = ndimage.zoom(grid.heights.reshape(shape), 3, order=1, mode="nearest", grid_mode=True)
    plan = grid.info.to_crs((np.indices(heights.shape)[::-1].reshape(2, -1).T + 0.5) / 3)
    greys = np.full(heights.size, np.nan, np.float32)
    for camera, path in photos.items():
        pixels = np.nan_to_num(camera.project(np.column_stack([plan, heights.ravel()])), nan=-9)
        with opened(path) as photo:
            grey = np.asarray(photo.convert("L"), np.float32)
        shown = ndimage.map_coordinates(grey, pixels.T[::-1] - 0.5, order=1, cval=np.nan)
        greys = np.where(np.isnan(greys), shown, greys)
    transform = tuple(np.divide(grid.info.transform, (3, 3, 1, 3, 3, 1)))
    out = scratch_file("tuniu-ortho.tif")
    backend().write_geotiff(out, greys.reshape(heights.shape), transform, grid.info.crs_wkt)
    return out
