"""The public Python interface. Names that are not listed here may change in any release."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Callable, Union

from .core import evaluation
from .core.align import downloaded_beside, register_to_file
from .core.choices import DEFAULT_CLASSES, DEFAULT_SERVER, MIN_AREA_M2, TRAINING_STEPS
from .core.data.crs import checked_crs
from .core.data.result import SURE
from .core.data.settings import Settings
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
from .core.review.outcome import ExportSummary, Outcome
from .core.review.reviewed import with_decisions
from .core.run.file import RunFile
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

Paths = Union[str, Path, Sequence[Union[str, Path]]]


def register(
    footprints: str | Path | None = None,
    *,
    out: str | Path,
    dsm: Paths | None = None,
    ortho: Paths | None = None,
    download_osm: bool = False,
    overpass: str = DEFAULT_SERVER,
    building_probability: str | Path | None = None,
    settings: Settings | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    footprints_crs: str | None = None,
    raster_crs: str | None = None,
    transformation: str | None = None,
    band: int = 1,
    ortho_bands: Sequence[int] | None = None,
    overwrite: bool = False,
    resumable: bool = False,
    scheduler: str | None = None,
    processes: bool = False,
    on_progress: Callable[[float], object] | None = None,
    is_cancelled: Callable[[], bool] | None = None,
) -> Summary:
    """Register the footprints to a DSM, an orthophoto or both, and write the run to `out`.

    With `download_osm`, they come from the server `overpass`, and are kept beside `out` as an .osm file.
    A raster is one file or several tiles, and a DSM may be point clouds.
    `ortho_bands` are grey, or red, green, blue and perhaps infrared.
    `encoding` and the two CRSs take the place of the files' own. `transformation` is the datum shift from
    the footprints to the raster, as a code or a PROJ pipeline. `overwrite` allows replacing a reviewed
    run, or a file that is not a run. `resumable` keeps finished parts beside `out` until it is written.
    `scheduler` is the address of a Dask cluster. `processes` makes the workers processes and not threads,
    which is faster, but needs a script with `if __name__ == "__main__"`, and cannot be used in QGIS.
    `on_progress` gets the share done, 0 to 1. Once `is_cancelled` returns true, `Cancelled` is raised and
    `out` is not written.
    """
    from .core.io.rasters import opened_rasters  # rasterio, which some QGIS installations lack

    progress = Progress(on_progress, is_cancelled)
    if bool(footprints) == download_osm:
        given = "both given and downloaded" if footprints else "left out"
        raise BadSetting(
            "The footprints", given, "either a file (--footprints) or a download (--download-osm)"
        )
    with opened_rasters(
        dsm,
        ortho,
        building_probability,
        band,
        ortho_bands,
        raster_crs,
        transformation,
        Progress(None, is_cancelled),
    ) as rasters:
        if footprints:
            table = read_vector(footprints, layer, encoding, footprints_crs)
        else:
            table = downloaded_beside(Path(out), rasters, overpass, overwrite, Progress(None, is_cancelled))
        runner = Runner(uses_processes=processes, scheduler=scheduler, is_resumable=resumable)
        return register_to_file(
            table, rasters, Path(out), settings or Settings(), progress, overwrite, runner
        )


def export(
    run: str | Path,
    *,
    out: str | Path,
    accept_above: float | None = None,
    only_moved: bool = False,
    remove_offset: bool = False,
    overwrite: bool = False,
) -> ExportSummary:
    """Write the footprints with the accepted and adjusted moves made, in the format that `out` names.

    Pending buildings whose confidence is at least `accept_above` move too; the run is not changed.
    `remove_offset` leaves out the shift that the accepted buildings share. `overwrite` allows replacing a
    GeoPackage that holds other layers.
    """
    file = RunFile(Path(run))
    outcome = Outcome.of(file, file.load(), accept_above)
    return export_outcome(
        outcome.without_offset() if remove_offset else outcome, Path(out), only_moved, overwrite
    )


def carry(
    run: str | Path,
    *,
    out: str | Path,
    vector: str | Path | None = None,
    raster: str | Path | None = None,
    accept_above: float | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    overwrite: bool = False,
    on_progress: Callable[[float], object] | None = None,
    is_cancelled: Callable[[], bool] | None = None,
) -> CarrySummary:
    """Fit a smooth field to the accepted shifts, and move `vector` with it or `raster` against it.

    `crs` takes the place of that file's own. The other arguments are those of `export` and `register`.
    """
    file = RunFile(Path(run))
    outcome = Outcome.of(file, file.load(), accept_above)
    progress = Progress(on_progress, is_cancelled)
    if vector and not raster:
        table = read_vector(vector, layer, encoding, crs, any_kind=True)
        return carry_vector(outcome, table, Path(out), progress, overwrite)
    if raster and not vector:
        return carry_raster(outcome, Path(raster), Path(out), progress, checked_crs(crs) if crs else "")
    raise BadSetting("What to carry", "both or neither", "either a vector (--vector) or a raster (--raster)")


def model(
    footprints: str | Path,
    *,
    dsm: Paths,
    out: Paths,
    lod: int | str = 2,
    roofs: str = "auto",
    ortho: Paths | None = None,
    dtm: Paths | None = None,
    accept_above: float | None = None,
    height_unit: str = "auto",
    layer: str | None = None,
    encoding: str | None = None,
    footprints_crs: str | None = None,
    raster_crs: str | None = None,
    transformation: str | None = None,
    band: int = 1,
    ortho_bands: Sequence[int] | None = None,
    overwrite: bool = False,
    workers: int = 0,
    resumable: bool = False,
    scheduler: str | None = None,
    processes: bool = False,
    on_progress: Callable[[float], object] | None = None,
    is_cancelled: Callable[[], bool] | None = None,
) -> ModelSummary:
    """Build 3D models, and write them to one or more files in the formats that those name.

    `lod` is 1, 2 or "dsm"; `roofs` is "auto", "library", "ridges" or "planes". A run is taken with its
    decisions and `accept_above`, as `export` would write it.
    The other arguments are those of `register`.
    """
    from .core.io.rasters import opened_rasters

    recipe = Recipe(str(lod), roofs)
    checked = Settings(height_unit=height_unit, workers=workers)
    outs = [Path(each) for each in ([out] if isinstance(out, (str, Path)) else out)]
    with (
        opened_rasters(dsm, ortho, None, band, ortho_bands, raster_crs, transformation) as rasters,
        opened_rasters(dtm, crs=raster_crs) as terrain,
    ):
        table = with_decisions(read_vector(footprints, layer, encoding, footprints_crs), accept_above)
        return model_to_files(
            table,
            rasters,
            outs,
            recipe,
            Progress(on_progress, is_cancelled),
            terrain.terrain or terrain.dsm,
            checked.height_unit,
            overwrite,
            Runner(checked.workers, processes, scheduler, resumable),
        )


def detect(
    *,
    out: str | Path,
    dsm: Paths | None = None,
    ortho: Paths | None = None,
    mask: Paths | None = None,
    onnx: str | Path | None = None,
    instance_onnx: str | Path | None = None,
    building_class: int = 1,
    known: str | Path | None = None,
    learn_from: str | Path | None = None,
    save_probability: str | Path | None = None,
    seed: int = 0,
    roads: str | Path | None = None,
    outlines: str = "auto",
    min_area_m2: float = MIN_AREA_M2,
    refine_edges: bool = False,
    accept_above: float | None = None,
    height_unit: str = "auto",
    layer: str | None = None,
    encoding: str | None = None,
    footprints_crs: str | None = None,
    raster_crs: str | None = None,
    transformation: str | None = None,
    band: int = 1,
    ortho_bands: Sequence[int] | None = None,
    overwrite: bool = False,
    workers: int = 0,
    resumable: bool = False,
    scheduler: str | None = None,
    processes: bool = False,
    on_progress: Callable[[float], object] | None = None,
    is_cancelled: Callable[[], bool] | None = None,
) -> DetectSummary:
    """Write the outlines of the buildings in a raster or, given `known` footprints, of what has changed.

    The mask is `mask`, or what the model `onnx` makes of the orthophoto, or is learned from the footprints
    `learn_from` or `known`, or else comes from the built-in model for DSMs. `save_probability` writes it.
    `outlines` is "auto", "orientations", "mbr", "cmbr" or "ransac".
    """
    from .core.io.rasters import opened_rasters

    def footprints(path: str | Path | None, above: float | None) -> Table | None:
        return with_decisions(read_vector(path, layer, encoding, footprints_crs), above) if path else None

    semantic, instance, saved = (
        Path(each) if each else None for each in (onnx, instance_onnx, save_probability)
    )
    checked = Settings(height_unit=height_unit, seed=seed, workers=workers)
    how = Detection(
        outlines, min_area_m2, refine_edges, semantic, instance, building_class, checked.seed, saved
    )
    progress = Progress(on_progress, is_cancelled)
    with opened_rasters(dsm, ortho, mask, band, ortho_bands, raster_crs, transformation) as rasters:
        lines = read_vector(roads) if roads else None
        examples = footprints(learn_from, SURE if accept_above is None else accept_above)
        return detect_to_file(
            rasters,
            footprints(known, accept_above),
            lines,
            Path(out),
            how,
            progress,
            checked.height_unit,
            overwrite,
            examples,
            Runner(checked.workers, processes, scheduler, resumable),
        )


def train(
    footprints: str | Path,
    *,
    ortho: Paths,
    out: str | Path,
    steps: int = TRAINING_STEPS,
    seed: int = 0,
    layer: str | None = None,
    encoding: str | None = None,
    footprints_crs: str | None = None,
    on_progress: Callable[[float], object] | None = None,
    is_cancelled: Callable[[], bool] | None = None,
) -> None:
    """Train a small U-Net for `detect`, on footprints that are registered to the orthophoto."""
    from .core.io.rasters import opened_rasters

    with opened_rasters(ortho=ortho) as rasters:
        table = with_decisions(read_vector(footprints, layer, encoding, footprints_crs))
        train_to_file(
            table, rasters, Path(out), steps, Settings(seed=seed).seed, Progress(on_progress, is_cancelled)
        )


def oblique(
    footprints: str | Path,
    *,
    dsm: Paths,
    cameras: str | Path,
    out: str | Path,
    labels: str | Path | None = None,
    images: str | Path | None = None,
    onnx: str | Path | None = None,
    classes: str = DEFAULT_CLASSES,
    lens: str | Path | None = None,
    gcps: str | Path | None = None,
    ortho: Paths | None = None,
    ortho_bands: Sequence[int] | None = None,
    cameras_crs: str | None = None,
    accept_above: float | None = None,
    height_unit: str = "auto",
    layer: str | None = None,
    encoding: str | None = None,
    footprints_crs: str | None = None,
    raster_crs: str | None = None,
    transformation: str | None = None,
    band: int = 1,
    overwrite: bool = False,
    on_progress: Callable[[float], object] | None = None,
    is_cancelled: Callable[[], bool] | None = None,
) -> ObliqueSummary:
    """Propose wall corners and heights from oblique images, and write them to `out` as a run.

    `labels` is a folder of label images. Else the photos in `images` are labelled, by the model `onnx` or
    by learning from the DSM. The flight is placed by `gcps`, or by matching it to `ortho`.
    """
    from .core.io.rasters import opened_rasters

    given = {"labels": labels, "images": images, "onnx": onnx, "lens": lens, "gcps": gcps}
    files = {name: Path(each) for name, each in given.items() if each}
    flight = Flight(Path(cameras), classes=classes, cameras_crs=cameras_crs, **files)
    unit = Settings(height_unit=height_unit).height_unit
    progress = Progress(on_progress, is_cancelled)
    with opened_rasters(dsm, ortho, None, band, ortho_bands, raster_crs, transformation) as rasters:
        table = with_decisions(read_vector(footprints, layer, encoding, footprints_crs), accept_above)
        return oblique_to_file(table, rasters, flight, Path(out), progress, unit, overwrite)


def evaluate(result: str | Path, truth: str | Path, *, id_field: str | None = None) -> Accuracy:
    """Measure footprints against true ones, paired by `id_field` or else by greatest overlap."""
    return evaluation.evaluate(read_vector(result), read_vector(truth), id_field)
