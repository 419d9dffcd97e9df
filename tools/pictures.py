"""The picture that explains the robust method, drawn from the `delft` scene by `make pictures`."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from benchmarks.scenes import scene_file
from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.scene import Rasters, Scene
from footprint_aligner.core.data.settings import Settings
from footprint_aligner.core.data.shift_grid import ShiftGrid
from footprint_aligner.core.data.table import Table
from footprint_aligner.core.evidence.height import HeightSource
from footprint_aligner.core.geometry import grow
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.progress import SILENT
from footprint_aligner.core.registration.grouping import group_footprints
from footprint_aligner.core.registration.stretches import ScoredStretches
from footprint_aligner.core.registration.survey import survey_whole

ERROR_M = (5.0, -3.5)


def draw_method(target: str) -> None:
    truth = read_vector(scene_file("delft", "truth.gpkg"))
    moved = wkb.transform_all([each or b"" for each in truth.wkbs], lambda points, _: points + ERROR_M)
    with RasterFile(scene_file("delft", "dsm.tif")) as dsm:
        scene = Scene.of(Table("delft", [], [()] * len(moved), moved, truth.crs_wkt), Rasters(dsm))
        group = min(group_footprints(scene.footprints, 0), key=lambda each: abs(len(each.members) - 6))
        cues, grid = HeightSource(scene.surfaces[0]).cues(grow(group.bounds, 14)), ShiftGrid.reaching(10, 0.5)
    scored = ScoredStretches.of(group, cues, grid, SILENT)
    walls, survey = scored.stretches.walls, survey_whole(0, group, scored, Settings())
    (west, south), (east, north) = cues.window.centres()[[0, -1], [0, -1]]
    figure = Figure(figsize=(12, 4), layout="constrained")
    first, second, third = figure.subplots(1, 3)
    first.imshow(cues.window.values, "gray", origin="lower", extent=(west, east, south, north))
    first.quiver(*walls.points[::2].T, *walls.normals[::2].T, color="#f0e442", scale=30, width=0.004)
    first.set_title("Outer walls of a misplaced block")
    strength = np.hypot(cues.fall_east, cues.fall_north) ** 4
    direction = np.arctan2(cues.fall_north, cues.fall_east)
    second.imshow(direction, "hsv", alpha=strength / strength.max(), origin="lower")
    second.set_title("Direction in which the surface falls")
    third.imshow(
        scored.scores(survey.blocks, group, 3)[0],
        "cividis",
        origin="lower",
        extent=(*grid.axis_m[[0, -1]],) * 2,
    )
    third.set(title="Support for every shift", xlabel="east (m)", ylabel="north (m)")
    first.set_axis_off()
    second.set_axis_off()
    figure.savefig(target, dpi=80)


if __name__ == "__main__":
    draw_method("docs/images/method.png")
