"""Oblique refinement on simulated flights."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np
from scipy.spatial.transform import Rotation

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.io.rasters import opened_rasters
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.oblique.camera import Camera
from footprint_aligner.core.oblique.camera_files import read_cameras
from footprint_aligner.core.oblique.pictures import pictures_in
from footprint_aligner.core.oblique.placing import Placement, placement_of
from footprint_aligner.core.rasters.image import Image
from footprint_aligner.core.rasters.scene import Scene

from .command import measured
from .drone import ORIGIN, Flight, simulate_flight
from .scenes import scratch_file
from .tables import print_table


def errors_of(flight: Flight, run: Path) -> tuple[list[float], list[float]]:
    """Of every corner in metres, and of every wall height as a share. No height counts as wholly wrong."""
    proposals = read_vector(run, "proposals")
    heights = dict(zip(proposals.column("building_no"), proposals.column("wall_height_m")))
    corners = [
        np.hypot(*(wkb.points(shape or b"")[:4] - ORIGIN[:2] - house.corners).T)
        for shape, house in zip(read_vector(run, "buildings").wkbs, flight.houses)
    ]
    shares = [
        abs((heights.get(number) or 0) / house.wall_m - 1) for number, house in enumerate(flight.houses, 1)
    ]
    return np.concatenate(corners).tolist(), shares


def accuracy(seeds: Sequence[int]) -> None:
    run = scratch_file("oblique.gpkg")
    flights = [simulate_flight(scratch_file(f"flight-{seed}"), seed, has_photos=True) for seed in seeds]
    rows = []
    for name in ("given", "learned"):
        errors = []
        started = time.perf_counter()
        for flight in flights:
            api.oblique(**(flight.inputs if name == "given" else flight.unlabelled), out=run)
            errors.append(errors_of(flight, run))
        corners, heights = map(np.concatenate, zip(*errors))
        seconds = (time.perf_counter() - started) / len(heights)
        of_corners = [f"{each:.2f}" for each in (corners.mean(), np.percentile(corners, 90), corners.max())]
        rows.append([name, *of_corners, f"{heights.mean():.1%}", f"{heights.max():.1%}", f"{seconds:.1f}"])
    header = ["labels", "corner (m)", "nine in ten", "worst", "wall height", "worst", "seconds a building"]
    print_table(f"Oblique refinement of {4 * len(flights)} simulated houses", header, rows)


def placing_error_m(
    cameras: Sequence[Camera], images: Path, dsm: Path, ortho: Path, shift_m: np.ndarray
) -> float:
    """The farthest that a camera ends from where it was, after the flight was displaced and placed again."""
    middle = np.mean([each.centre for each in cameras], axis=0)
    wrong = Placement(shift_m, Rotation.from_euler("z", 0.5, degrees=True), middle)
    photos = pictures_in(images, [wrong.moved(each) for each in cameras])
    with opened_rasters(dsm, ortho) as rasters:
        scene = Scene.of_rasters(rasters, "auto")
        found = placement_of(photos, scene.surfaces[0], cast(Image, scene.image), SILENT)
    return max(
        float(np.linalg.norm(found.moved(one).centre - other.centre)) for one, other in zip(photos, cameras)
    )


def placing(seeds: Sequence[int]) -> None:
    errors_m: dict[float, list[float]] = {3.0: [], 8.0: []}
    for seed in seeds:
        flight = simulate_flight(scratch_file("flight"), seed, has_photos=True)
        way = np.random.default_rng(seed).normal(size=3) * (1, 1, 0.5)
        cameras = read_cameras(flight.folder / "colmap").cameras
        images, dsm, ortho = (flight.folder / name for name in ("images", "dsm.tif", "ortho.tif"))
        for metres, found in errors_m.items():
            found.append(placing_error_m(cameras, images, dsm, ortho, metres * way / np.linalg.norm(way)))
    rows = [
        [f"{metres:g} m and 0.5°", f"{np.mean(each):.2f}", f"{max(each):.2f}"]
        for metres, each in errors_m.items()
    ]
    print_table("Placing a simulated flight", ["displaced by", "worst camera (m), mean", "worst"], rows)


def at_scale(_: Sequence[int]) -> None:
    rows = []
    for views in (20, 160):
        inputs = simulate_flight(scratch_file(f"flight-{views}"), 1, views).inputs
        flags = [each for name, path in inputs.items() for each in (f"--{name}", path)]
        seconds, megabytes = measured("oblique", *flags, "--out", scratch_file("oblique.gpkg"))
        rows.append([views, f"{seconds:.1f}", f"{megabytes:.0f}"])
    print_table("Four simulated houses in more images", ["images", "seconds", "peak memory (MB)"], rows)
