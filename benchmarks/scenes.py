"""The real scenes, and trials of registration on them."""

from __future__ import annotations

import math
import os
import tempfile
import time
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from footprint_aligner import api
from footprint_aligner.core.maths.geometry import iou

from .layers import Layer, read_layer, write_layer
from .planted import with_errors
from .scoring import has_a_place, mean_iou_of, scoring_only

DATA = (Path(__file__).parents[1] / os.environ.get("FOOTPRINT_ALIGNER_DATA", "../shared")).resolve()
DSM_SCENES = ("delft", "jordaan", "business_park", "guldheden", "berlin")
PHOTO_SCENES = ("banepa", "kampala", "zanzibar", "atlanta")
REAL_SCENES = ("ann_arbor", "berlin", "capitole", "minimes", "banepa")
ALL_REAL_SCENES = (*REAL_SCENES, "vietnam_drone", "tokyo_togoshi", "tokyo_shinjuku")
REACH_M = 10.0  # of planted errors, and of the search for them
PHOTO_REACH_M = 5.0  # likewise
CASES = ("drift", "scatter")


@cache
def scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory(prefix="footprint-aligner-bench-")


def scratch_file(name: str) -> Path:
    return Path(scratch().name) / name


def scene_file(scene: str, name: str) -> Path:
    return DATA / "scenes" / scene / name


@cache
def truth_of(scene: str) -> Layer:
    return read_layer(scene_file(scene, "truth.gpkg"))


@cache
def displaced(scene: str, case: str, seed: int, reach_m: float = REACH_M) -> Path:
    path = scratch_file(f"{scene}-{case}-{seed}-{reach_m}.gpkg")
    truth = truth_of(scene)
    write_layer(path, with_errors(truth, case, seed, reach_m), truth.crs)
    return path


@dataclass(frozen=True)
class Task:
    scene: str
    case: str = "real"  # or one of `planted.CASES`
    seed: int = 0
    settings: api.Settings = api.Settings()
    rasters: tuple[str | Path, ...] = ()  # names in the scene's folder, or other DSMs; else the scene's first
    bands: tuple[int, ...] = ()
    folder: str = ""  # of a situation that was made from the scene, and has the same files

    @property
    def reach_m(self) -> float:
        """Of planted errors."""
        return PHOTO_REACH_M if self.scene in PHOTO_SCENES and self.case != "real" else self.settings.reach_m

    @property
    def footprints(self) -> Path:
        if self.case == "real":
            return self.file("mapped.gpkg")
        return displaced(self.scene, self.case, self.seed, self.reach_m)

    @property
    def truth(self) -> Layer:
        return _mapped_truth(self.folder or self.scene) if self.case == "real" else truth_of(self.scene)

    @property
    def raster_files(self) -> dict[str, Any]:
        """By the arguments that take them: "dsm" and "ortho"."""
        names = self.rasters or ("ortho.tif" if self.scene in PHOTO_SCENES else "dsm.tif",)
        return {"ortho" if name == "ortho.tif" else "dsm": self.file(name) for name in names}

    def file(self, name: str | Path) -> Path:
        return scene_file(self.folder or self.scene, str(name))


@cache
def _mapped_truth(scene: str) -> Layer:
    return scoring_only(truth_of(scene), read_layer(scene_file(scene, "mapped.gpkg")).shapes)


@dataclass(frozen=True)
class Building:
    row: int
    is_scored: bool
    has_place: bool  # scored, and so like its true shape that its error means something
    is_absent: bool
    error_m: float
    iou: float
    fit: float  # NaN where the method gives none
    shift_m: float
    confidence: float  # NaN where the method gives none
    uncertainty_m: float  # likewise
    flag: str


@dataclass(frozen=True)
class Trial:
    iou: float
    seconds: float  # from reading the inputs to the written run
    buildings: list[Building]


def register(task: Task, footprints: Path | None = None) -> Path:
    """The run."""
    is_default = task.settings.max_shift_m == REACH_M
    out = scratch_file("run.gpkg")
    api.register(
        footprints or task.footprints,
        **task.raster_files,
        ortho_bands=task.bands,
        out=out,
        overwrite=True,
        settings=replace(task.settings, max_shift_m=task.reach_m) if is_default else task.settings,
    )
    return out


def read_buildings(task: Task, run: Path) -> list[Building]:
    """Those that the truth has."""
    truth = task.truth
    result = read_layer(run, "buildings", truth.crs)
    buildings = []
    for row, (bid, shape) in enumerate(result.shapes.items()):
        if bid not in truth.shapes:
            continue
        true = truth.shapes[bid]
        fields = result.fields[bid]
        east = true.centroid.x - shape.centroid.x
        north = true.centroid.y - shape.centroid.y
        is_scored = bool(truth.fields[bid]["scored"])
        buildings.append(
            Building(
                row,
                is_scored,
                is_scored and has_a_place(shape, true),
                bool(truth.fields[bid].get("absent")),
                math.hypot(east, north) / truth.units_per_metre,
                iou(shape, true),
                math.nan if fields["fit"] is None else fields["fit"],
                fields["shift_m"],
                math.nan if fields["confidence"] is None else fields["confidence"],
                math.nan if fields["uncertainty_m"] is None else fields["uncertainty_m"],
                fields["flag"],
            )
        )
    return buildings


def run_trial(task: Task) -> Trial:
    footprints = task.footprints
    started = time.perf_counter()
    run = register(task, footprints)
    seconds = time.perf_counter() - started
    shapes = read_layer(run, "buildings", task.truth.crs).shapes
    return Trial(mean_iou_of(task.truth, shapes), seconds, read_buildings(task, run))


trial = cache(run_trial)
