"""The drawn pictures in docs/images, made from the real scenes by `make pictures`."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread, imsave
from scipy.spatial.transform import Rotation
from shapely.geometry import Polygon

from benchmarks.scenes import scene_file, scratch_file
from benchmarks.solids import Face, buildings_in
from benchmarks.tuniu import refined_from
from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.shift_grid import ShiftGrid
from footprint_aligner.core.data.table import Table
from footprint_aligner.core.evidence.height import HeightSource
from footprint_aligner.core.evidence.shift_scores import shift_scores
from footprint_aligner.core.evidence.sides import Sides
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.maths.geometry import contains_points, grow
from footprint_aligner.core.models.formats.meshes import COLOURS
from footprint_aligner.core.oblique import pipeline
from footprint_aligner.core.oblique.camera import Camera
from footprint_aligner.core.oblique.overlays import write_overlay
from footprint_aligner.core.rasters.scene import Rasters, Scene
from footprint_aligner.core.registration.chains import chain_footprints

ERROR_M = (5.0, -3.5)


def draw_method(target: str) -> None:
    truth = read_vector(scene_file("delft", "truth.gpkg"))
    moved = wkb.transform_all([each or b"" for each in truth.wkbs], lambda points, _: points + ERROR_M)
    with RasterFile(scene_file("delft", "dsm.tif")) as dsm:
        scene = Scene.of(Table("delft", [], [()] * len(moved), moved, truth.crs_wkt), Rasters(dsm))
        group = min(chain_footprints(scene.footprints, 0), key=lambda each: abs(len(each.members) - 6))
        cues = HeightSource.of(scene.surfaces[0]).cues(grow(group.bounds, 14))
        grid = ShiftGrid.reaching(10, 0.5)
    sides = Sides.of([group])
    walls = sides.walls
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
        np.tensordot(sides.weights, shift_scores(cues, sides, grid), 1),
        "cividis",
        origin="lower",
        extent=(*grid.axis_m[[0, -1]],) * 2,
    )
    third.set(title="Support for every shift", xlabel="east (m)", ylabel="north (m)")
    first.set_axis_off()
    second.set_axis_off()
    figure.savefig(target, dpi=80)


def draw_models(target: str) -> None:
    """A block of `jordaan`."""
    out = scratch_file("picture.json")
    api.model(scene_file("jordaan", "truth.gpkg"), dsm=scene_file("jordaan", "dsm.tif"), out=out)
    faces = [face for _, solids in buildings_in(out) for solid in solids for face in solid]
    middle = np.median([face[0][0] for face in faces], axis=0) - np.array([40, 45, 0])
    imsave(target, rendered(faces, middle))


def rendered(faces: list[Face], middle: np.ndarray) -> np.ndarray:
    """From the south, through a depth buffer."""
    height = 560
    width = 1200
    view = Rotation.from_euler("zx", [-12, -55], degrees=True).as_matrix()
    picture = np.ones((height, width, 3))
    depths = np.full((height, width), -np.inf)
    for face in faces:
        normal = np.cross(face[0] - face[0][0], np.roll(face[0], -1, axis=0) - face[0][0]).sum(axis=0)
        normal = normal / np.linalg.norm(normal)
        rings = [(ring - middle) @ view.T * 7 + [width / 2, height / 2, 0] for ring in face]
        low = rings[0][:, :2].min(axis=0).clip(0).astype(int)
        high = np.minimum(rings[0][:, :2].max(axis=0) + 1, (width, height)).astype(int)
        if (facing := view @ normal)[2] > 0.01 and (high > low).all():
            pixels = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
            pixels = pixels[contains_points(Polygon(rings[0], rings[1:]), pixels.astype(float))]
            depth = rings[0][0, 2] - (pixels - rings[0][0, :2]) @ facing[:2] / facing[2]
            x, y = pixels[is_nearer := depth > depths[pixels[:, 1], pixels[:, 0]]].T
            colour = np.array(COLOURS["roof" if normal[2] > 0.02 else "wall"])
            depths[y, x] = depth[is_nearer]
            picture[y, x] = colour * (0.72 + 0.45 * normal @ [-0.55, -0.45, 0.7])
    return picture[::-1].clip(0, 1)


def draw_oblique(target: str) -> None:
    """`tuniu` from two starts, on the learned labels: its photos may not be copied."""

    def on_labels(folder: Path, camera: Camera, _: Path, *others: Any) -> None:
        write_overlay(folder, camera, None, *others)

    crops = []
    for start_m in (1, -1):
        with patch.object(pipeline, "write_overlay", on_labels):
            refined_from(start_m)
        crops.append(imread(scratch_file("tuniu.views") / "view-100_0005_0140.jpg")[40:690, 780:1280])
    imsave(target, np.hstack(crops))


if __name__ == "__main__":
    draw_method("docs/images/method.png")
    draw_models("docs/images/models.png")
    draw_oblique("docs/images/oblique.jpg")
