"""The public Python interface. Names that are not listed here may change in any release.

Each function takes the inputs of its job by name, as `core/data/jobs.py` declares them and `help` shows them.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import fields
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Any, Callable, TypeVar, cast

from .core import evaluation
from .core.align import downloaded_beside, register_to_file
from .core.data import jobs
from .core.data.crs import checked_crs
from .core.data.option import REQUIRED
from .core.data.result import SURE
from .core.data.settings import Settings, declared
from .core.data.table import Table
from .core.errors import AlignerError, BadSetting, Cancelled
from .core.evaluation import Accuracy
from .core.execution.progress import Progress
from .core.execution.runner import Runner
from .core.export.carry.pipeline import CarrySummary, carry_raster, carry_vector
from .core.export.export import export_outcome
from .core.io.vector import read_vector
from .core.models.model import ModelSummary, Recipe
from .core.models.pipeline import model_to_files
from .core.oblique.pipeline import Flight, ObliqueSummary, oblique_to_file
from .core.outlines.pipeline import Detection, DetectSummary, detect_to_file, train_to_file
from .core.rasters.scene import Rasters
from .core.review.outcome import ExportSummary, Outcome
from .core.review.reviewed import with_decisions
from .core.run.summary import Summary

__all__ = [
    "Accuracy",
    "AlignerError",
    "Cancelled",
    "CarrySummary",
    "DetectSummary",
    "ExportSummary",
    "ModelSummary",
    "ObliqueSummary",
    "Settings",
    "Summary",
    "carry",
    "detect",
    "evaluate",
    "export",
    "model",
    "oblique",
    "register",
    "train",
]

Job = TypeVar("Job")
Result = TypeVar("Result")


def _taking(job: type[Job]) -> Callable[[Callable[[Job], Result]], Callable[..., Result]]:
    """Makes a job's fields the arguments of a function of it. Its footprints or run may come unnamed."""
    parameters = [
        Parameter(
            each.name,
            Parameter.POSITIONAL_OR_KEYWORD if each.name in ("footprints", "run") else Parameter.KEYWORD_ONLY,
            default=Parameter.empty if each.default is REQUIRED else each.default,
            annotation=each.type,
        )
        for each in fields(cast(Any, job))
    ]
    parameters.sort(key=lambda each: (each.kind, each.default is not Parameter.empty))

    def decorated(work: Callable[[Job], Result]) -> Callable[..., Result]:
        public = signature(work).replace(parameters=parameters)

        @wraps(work)
        def call(*values: Any, **named: Any) -> Result:
            return work(job(**public.bind(*values, **named).arguments))

        cast(Any, call).__signature__ = public
        return call

    return decorated


@_taking(jobs.Register)
def register(job: jobs.Register) -> Summary:
    """Register the footprints to a DSM, an orthophoto or both, and write the run to `out`.

    With `download_osm`, they come from the server `overpass`, and are kept beside `out` as an .osm file.
    """
    if bool(job.footprints) == job.download_osm:
        given = "both given and downloaded" if job.footprints else "left out"
        raise BadSetting(
            "The footprints", given, "either a file (--footprints) or a download (--download-osm)"
        )
    out = Path(job.out)
    with _rasters(job, job.building_probability) as rasters:
        if job.footprints:
            table = _read(job, job.footprints)
        else:
            table = downloaded_beside(
                out, rasters, job.overpass, job.overwrite, Progress(None, job.is_cancelled)
            )
        settings = job.settings or Settings()
        runner = _runner(job, settings.workers)
        return register_to_file(table, rasters, out, settings, _progress(job), job.overwrite, runner)


@_taking(jobs.Export)
def export(job: jobs.Export) -> ExportSummary:
    """Write the footprints with the accepted and adjusted moves made, in the format that `out` names.

    Pending buildings whose confidence is at least `accept_above` move too, and pending new shapes and new
    buildings are taken from `accept_shapes_above`. The run is not changed.
    """
    outcome = Outcome.of_run(Path(job.run), job.accept_above, job.accept_shapes_above)
    outcome = outcome.without_offset() if job.remove_offset else outcome
    return export_outcome(outcome, Path(job.out), job.only_moved, job.overwrite)


@_taking(jobs.Carry)
def carry(job: jobs.Carry) -> CarrySummary:
    """Fit a smooth field to the accepted shifts, and move `vector` with it or `raster` against it."""
    outcome = Outcome.of_run(Path(job.run), job.accept_above)
    if job.vector and not job.raster:
        table = read_vector(job.vector, job.layer, job.encoding, job.crs, any_kind=True)
        return carry_vector(outcome, table, Path(job.out), _progress(job), job.overwrite)
    if job.raster and not job.vector:
        crs_wkt = checked_crs(job.crs) if job.crs else ""
        return carry_raster(outcome, Path(job.raster), Path(job.out), _progress(job), crs_wkt)
    raise BadSetting("What to carry", "both or neither", "either a vector (--vector) or a raster (--raster)")


@_taking(jobs.Model)
def model(job: jobs.Model) -> ModelSummary:
    """Build 3D models, and write them to one or more files in the formats that those name.

    A run is taken with its decisions and `accept_above`, as `export` would write it.
    """
    from .core.io.rasters import opened_rasters

    recipe = Recipe(str(job.lod), job.roofs)
    unit = _checked("height_unit", job.height_unit)
    runner = _runner(job, job.workers)
    outs = [Path(each) for each in ([job.out] if isinstance(job.out, (str, Path)) else job.out)]
    with _rasters(job) as rasters, opened_rasters(job.dtm, crs=job.raster_crs) as given:
        table = with_decisions(_read(job, job.footprints), job.accept_above)
        terrain = given.terrain or given.dsm
        return model_to_files(
            table, rasters, outs, recipe, _progress(job), terrain, unit, job.overwrite, runner
        )


@_taking(jobs.Detect)
def detect(job: jobs.Detect) -> DetectSummary:
    """Write the outlines of the buildings in a raster or, given `known` footprints, of what has changed.

    The mask is `mask`, or what the model `onnx` makes of the orthophoto, or is learned from the footprints
    `learn_from` or `known`, or else comes from the built-in model for DSMs. `save_probability` writes it.
    """
    how = Detection.of(job)
    unit = _checked("height_unit", job.height_unit)
    runner = _runner(job, job.workers)
    taught_above = SURE if job.accept_above is None else job.accept_above
    with _rasters(job, job.mask) as rasters:
        roads = read_vector(job.roads) if job.roads else None
        examples = with_decisions(_read(job, job.learn_from), taught_above) if job.learn_from else None
        known = with_decisions(_read(job, job.known), job.accept_above) if job.known else None
        out = Path(job.out)
        return detect_to_file(
            rasters, known, roads, out, how, _progress(job), unit, job.overwrite, examples, runner
        )


@_taking(jobs.Train)
def train(job: jobs.Train) -> None:
    """Train a small U-Net for `detect`, on footprints that are registered to the orthophoto."""
    from .core.io.rasters import opened_rasters

    with opened_rasters(ortho=job.ortho) as rasters:
        table = with_decisions(_read(job, job.footprints))
        train_to_file(table, rasters, Path(job.out), job.steps, _checked("seed", job.seed), _progress(job))


@_taking(jobs.Oblique)
def oblique(job: jobs.Oblique) -> ObliqueSummary:
    """Propose wall corners and heights from oblique images, and write them to `out` as a run.

    `labels` is a folder of label images. Else the photos in `images` are labelled, by the model `onnx` or
    by learning from the DSM. The flight is placed by `gcps`, or by matching it to `ortho`.
    """
    flight = Flight.of(job)
    unit = _checked("height_unit", job.height_unit)
    with _rasters(job) as rasters:
        table = with_decisions(_read(job, job.footprints), job.accept_above)
        return oblique_to_file(table, rasters, flight, Path(job.out), _progress(job), unit, job.overwrite)


def evaluate(result: str | Path, truth: str | Path, *, id_field: str | None = None) -> Accuracy:
    """Measure footprints against true ones, paired by `id_field` or else by greatest overlap."""
    return evaluation.evaluate(read_vector(result), read_vector(truth), id_field)


def _read(job: jobs.ReadingFootprints, file: jobs.File) -> Table:
    return read_vector(file, job.layer, job.encoding, job.footprints_crs)


def _rasters(
    job: jobs.Register | jobs.OnRegistered, probability: jobs.Files | None = None
) -> AbstractContextManager[Rasters]:
    from .core.io.rasters import opened_rasters  # rasterio, which some QGIS installations lack

    cancelling = Progress(None, job.is_cancelled)
    return opened_rasters(
        job.dsm,
        job.ortho,
        probability,
        job.band,
        job.ortho_bands,
        job.raster_crs,
        job.transformation,
        cancelling,
    )


def _runner(job: jobs.Distributed, workers: int) -> Runner:
    return Runner(_checked("workers", workers), job.processes, job.scheduler, job.resumable)


def _progress(job: jobs.Watched) -> Progress:
    return Progress(job.on_progress, job.is_cancelled)


def _checked(setting: str, value: Any) -> Any:
    return declared(setting).checked(value)
