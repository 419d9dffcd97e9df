"""Oblique refinement on simulated flights."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.io.vector import read_vector

from .drone import ORIGIN, Flight, simulate_flight
from .scale import measured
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
    corners: list[float] = []
    heights: list[float] = []
    seconds, run = 0.0, scratch_file("oblique.gpkg")
    for seed in seeds:
        flight = simulate_flight(scratch_file("flight"), seed)
        started = time.perf_counter()
        api.oblique(**flight.inputs, out=run)
        seconds += time.perf_counter() - started
        found = errors_of(flight, run)
        corners, heights = corners + found[0], heights + found[1]
    rows: list[list[object]] = [
        ["corner error (m)", float(np.mean(corners)), max(corners)],
        ["wall height error", f"{np.mean(heights):.1%}", f"{max(heights):.1%}"],
        ["seconds a building", f"{seconds / len(heights):.1f}", ""],
    ]
    print_table(f"Oblique refinement of {len(heights)} simulated houses", ["measure", "mean", "worst"], rows)


def at_scale(_: Sequence[int]) -> None:
    rows = []
    for views in (20, 160):
        inputs = simulate_flight(scratch_file(f"flight-{views}"), 1, views).inputs
        flags = [each for name, path in inputs.items() for each in (f"--{name}", path)]
        seconds, megabytes = measured("oblique", *flags, "--out", scratch_file("oblique.gpkg"))
        rows.append([views, f"{seconds:.1f}", f"{megabytes:.0f}"])
    print_table("Four simulated houses in more images", ["images", "seconds", "peak memory (MB)"], rows)
