"""Carrying a correction to points and rasters, and point clouds as the DSM."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Callable

import numpy as np
from shapely.geometry import Point

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.table import Table
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.io.vector_writer import write_vector

from .city import build_city
from .command import measured
from .model_grid import Grid
from .scenes import REAL_SCENES, Task, register, run_trial, scene_file, scratch_file
from .tables import print_table

POINTS = 500
BETWEEN_M = (3.0, 40.0)  # from the nearest building
CLOUD_POINTS = 50_000_000


def smooth_field(seed: int) -> Callable[[np.ndarray], np.ndarray]:
    """Simulated: 4.5 m in some direction, and waves of 1.5 m and about 500 m."""
    rng = np.random.default_rng(seed)
    offset_m = 4.5 * np.exp(2j * np.pi * rng.random(1)).view(float)
    ways = np.exp(2j * np.pi * rng.random((2, 1))).view(float) / 80
    phases = rng.uniform(0, 2 * np.pi, 2)
    return lambda points: offset_m + 1.5 * np.sin(points @ ways.T + phases)


def _written(table: Table, name: str) -> Path:
    scratch_file(name).unlink(missing_ok=True)
    write_vector(table, scratch_file(name))
    return scratch_file(name)


def displaced_run(scene: str, seed: int) -> Path:
    truth = read_vector(scene_file(scene, "truth.gpkg"))
    field = smooth_field(seed)
    drawn = wkb.transform_all([each or b"" for each in truth.wkbs], lambda points, _: points + field(points))
    return register(Task(scene), _written(replace(truth, geometries=drawn), "drawn.gpkg"))


def point_errors_m(scene: str, seed: int) -> tuple[np.ndarray, api.CarrySummary]:
    """Of points between the buildings, after they were displaced with those and carried back."""
    truth = read_vector(scene_file(scene, "truth.gpkg"))
    corners = np.concatenate([wkb.points(each or b"") for each in truth.wkbs])
    centres = Grid.of(scene_file(scene, "dsm.tif")).centres
    places = np.random.default_rng(seed).choice(centres, 4 * POINTS)
    away_m = np.linalg.norm(places[:, None] - corners, axis=2).min(axis=1)
    places = places[(away_m > BETWEEN_M[0]) & (away_m < BETWEEN_M[1])][:POINTS]
    drawn = [Point(each).wkb for each in places + smooth_field(seed)(places)]
    points = _written(Table("points", [], [()] * len(drawn), drawn, truth.crs_wkt), "points.gpkg")
    out = scratch_file("carried.gpkg")
    summary = api.carry(displaced_run(scene, seed), vector=points, out=out, accept_above=0.8)
    ends = np.concatenate([wkb.points(each or b"") for each in read_vector(out).wkbs])
    return np.linalg.norm(ends - places, axis=1), summary


def points(seeds: Sequence[int]) -> None:
    found = [point_errors_m("guldheden", seed) for seed in seeds]
    errors_m = np.concatenate([errors for errors, _ in found])
    stated_m = np.mean([summary.held_out_error_m or np.nan for _, summary in found])
    row = [f"{each:.2f}" for each in (errors_m.mean(), max(errors.mean() for errors, _ in found), stated_m)]
    print_table("Points on `guldheden`", ["mean error (m)", "worst seed", "stated, on buildings"], [row])


def shifts_left_m(task: Task, run: Path, footprints: Path) -> tuple[float, float, api.CarrySummary]:
    """The median shift of a run, and of another to its raster after that was carried."""

    def median_m(path: Path) -> float:
        return float(np.median(read_vector(path).column("shift_m")))

    before_m = median_m(run)
    key = "ortho" if task.scene == "banepa" else "dsm"
    moved = scratch_file("carried.tif")
    summary = api.carry(run, raster=scene_file(task.scene, f"{key}.tif"), out=moved, accept_above=0.8)
    rasters: dict = {key: moved}
    api.register(footprints, out=run, overwrite=True, **rasters)
    return before_m, median_m(run), summary


def rasters(seeds: Sequence[int]) -> None:
    rows = []
    for scene in ("guldheden", *REAL_SCENES):
        task = Task(scene)
        is_real = scene in REAL_SCENES
        run = register(task) if is_real else displaced_run(scene, seeds[0])
        before_m, after_m, summary = shifts_left_m(
            task, run, task.footprints if is_real else scratch_file("drawn.gpkg")
        )
        kind = "one shift" if summary.is_one_shift else "a field"
        rows.append(
            [f"`{scene}`", kind, *(f"{each:.2f}" for each in (summary.held_out_error_m, before_m, after_m))]
        )
    print_table(
        "Registering again", ["scene", "carried by", "held out (m)", "median shift (m)", "after"], rows
    )


def raster_memory(_: Sequence[int]) -> None:
    """One run's field, on a small and a large raster."""
    run = displaced_run("guldheden", 1)
    info = Grid.of(scene_file("guldheden", "dsm.tif")).info
    rows = []
    for side in (3000, 12_000):
        raster = scratch_file("large.tif")
        transform = (0.1, 0, info.transform[2], 0, -0.1, info.transform[5])
        backend().write_geotiff(
            raster, np.tile(np.arange(side, dtype="f4"), (side, 1)), transform, info.crs_wkt
        )
        flags = ["--raster", raster, "--accept-above", 0.8, "--out", scratch_file("carried.tif")]
        seconds, megabytes = measured("carry", run, *flags)
        rows.append([f"{side**2 / 1e6:.0f}", f"{seconds:.0f}", f"{megabytes:.0f}"])
    print_table("Carrying a raster", ["megapixels", "seconds", "peak memory (MB)"], rows)


def cloud(seeds: Sequence[int]) -> None:
    rows = []
    for case in ("drift", "scatter", "traced"):
        ious = [
            np.mean([run_trial(Task("delft", case, seed, rasters=(name,))).iou for seed in seeds])
            for name in ("dsm.tif", "points.laz")
        ]
        rows.append([case, *ious])
    print_table("`delft`", ["case", "its DSM", "its points"], rows)


def cloud_memory(_: Sequence[int]) -> None:
    """Simulated points on the simulated city's DSM, in no order."""
    import laspy
    from pyproj import CRS

    footprints, dsm = build_city(16_000)
    grid = Grid.of(dsm)
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.add_crs(CRS(grid.info.crs_wkt))
    header.offsets = [*grid.centres[0], 0]
    path = scratch_file("cloud.laz")
    rng = np.random.default_rng(0)
    with laspy.open(path, "w", header=header) as writer:
        for _chunk in range(CLOUD_POINTS // 1_000_000):
            cells = rng.choice(np.flatnonzero(np.isfinite(grid.heights)), 1_000_000)
            chunk = laspy.ScaleAwarePointRecord.zeros(len(cells), header=header)
            chunk.x, chunk.y = (grid.centres[cells] + rng.uniform(-0.25, 0.25, (len(cells), 2))).T
            chunk.z = grid.heights[cells]
            writer.write_points(chunk)
    seconds, megabytes = measured(
        "register", "--footprints", footprints, "--dsm", path, "--out", scratch_file("cloud.gpkg")
    )
    print_table(
        "A cloud of 50 million points",
        ["seconds", "peak memory (MB)"],
        [[f"{seconds:.0f}", f"{megabytes:.0f}"]],
    )
