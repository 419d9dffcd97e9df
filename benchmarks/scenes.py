"""The real scenes, with errors planted and results scored by the data folder's `scenekit.py`."""

from __future__ import annotations

import importlib.util
import math
import os
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from footprint_aligner import api

DATA = (Path(__file__).parents[1] / os.environ.get("FOOTPRINT_ALIGNER_DATA", "../shared")).resolve()
DSM_SCENES = ("delft", "jordaan", "business_park", "guldheden", "berlin")
CASES = ("drift", "scatter")


@cache
def scenekit() -> Any:
    spec: Any = importlib.util.spec_from_file_location("scenekit", DATA / "tools" / "scenekit.py")
    module = sys.modules["scenekit"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory(prefix="footprint-aligner-bench-")


def scratch_file(name: str) -> Path:
    return Path(scratch().name) / name


def scene_file(scene: str, name: str) -> Path:
    return DATA / "scenes" / scene / name


@cache
def truth_of(scene: str) -> Any:
    return scenekit().read(scene_file(scene, "truth.gpkg"))


@cache
def displaced(scene: str, case: str, seed: int, reach_m: float = 10.0) -> Path:
    path, truth = scratch_file(f"{scene}-{case}-{seed}-{reach_m}.gpkg"), truth_of(scene)
    scenekit().write(path, scenekit().displace(truth, case, seed, reach_m), truth.crs)
    return path


@dataclass(frozen=True)
class Building:
    is_scored: bool
    is_absent: bool
    error_m: float
    shift_m: float
    confidence: float  # NaN where the method gives none
    flag: str


@dataclass(frozen=True)
class Trial:
    iou: float
    seconds: float  # from reading the inputs to the written run
    buildings: list[Building]


@cache
def trial(
    scene: str,
    case: str,
    seed: int,
    settings: api.Settings,
    dsm: Path | None = None,
    ortho: Path | None = None,
    bands: tuple[int, ...] = (),
) -> Trial:
    """Given no raster, on the scene's own DSM."""
    dsm = dsm or (None if ortho else scene_file(scene, "dsm.tif"))
    footprints, out = displaced(scene, case, seed, settings.max_shift_m), scratch_file("run.gpkg")
    started = time.perf_counter()
    api.register(footprints, dsm=dsm, ortho=ortho, ortho_bands=bands, out=out, settings=settings)
    seconds = time.perf_counter() - started
    truth = truth_of(scene)
    result = scenekit().read(out, "buildings", truth.crs)
    buildings = [
        Building(
            bool(truth.fields[bid]["scored"]),
            bool(truth.fields[bid].get("absent")),
            shape.centroid.distance(result.shapes[bid].centroid) / truth.units_per_metre,
            result.fields[bid]["shift_m"],
            math.nan if result.fields[bid]["confidence"] is None else result.fields[bid]["confidence"],
            result.fields[bid]["flag"],
        )
        for bid, shape in truth.shapes.items()
    ]
    return Trial(scenekit().score(truth, result.shapes)["iou"], seconds, buildings)
