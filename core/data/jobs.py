"""The inputs of each job, declared once. The API, the command and Processing are all built from these."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Union

from ..choices import (
    CLASSES_HELP,
    DEFAULT_CLASSES,
    DEFAULT_LOD,
    DEFAULT_SERVER,
    LOD_HELP,
    LODS,
    MIN_AREA_M2,
    OUTLINE_METHODS,
    OUTLINES_HELP,
    ROOF_METHODS,
    ROOFS_HELP,
    TRAINING_STEPS,
)
from ..formats import EXPORT_FORMATS, MODEL_FORMATS, RASTER_FORMATS, VECTOR_FORMATS
from .option import REQUIRED, Form, as_setting, option
from .settings import Settings

File = Union[str, Path]
Files = Union[File, Sequence[File]]

_DSM_HELP = "The surface model or its tiles, as rasters or as point clouds."
_ORTHO_HELP = "An orthophoto, or its tiles."


def _output(text: str, form: Form = Form.FILE, **details: Any) -> Any:
    return option(form, text, default=REQUIRED, **details)


def _endings(formats: Iterable[str]) -> str:
    return ", ".join(formats)


@dataclass(frozen=True)
class Watched:
    on_progress: Callable[[float], object] | None = None  # gets the share done, 0 to 1
    is_cancelled: Callable[[], bool] | None = (
        None  # once it is true, `Cancelled` is raised and nothing written
    )


@dataclass(frozen=True)
class Replacing:
    overwrite: bool = option(
        Form.SWITCH,
        "Replace a reviewed run, or a GeoPackage that holds other data.",
        "Replace a GeoPackage that holds a review or other data",
        False,
        advanced=True,
    )


@dataclass(frozen=True)
class Accepting:
    accept_above: float | None = option(
        Form.REAL,
        "Of a run, also move pending buildings of at least this confidence, 0 to 1.",
        "Of a run, also move pending buildings of at least this confidence",
        metavar="CONFIDENCE",
        limits=(0, 1),
    )


@dataclass(frozen=True)
class ReadingVectors:
    layer: str | None = option(Form.TEXT, "The vector file's layer, if it has several.", metavar="NAME")
    encoding: str | None = option(Form.TEXT, "Its text encoding, such as cp1252.", metavar="NAME")


@dataclass(frozen=True)
class ReadingFootprints(ReadingVectors):
    footprints_crs: str | None = option(Form.CRS, "Used in place of the footprints' own CRS.")


@dataclass(frozen=True)
class ReadingRasters:
    dsm: Files | None = option(Form.TILES, _DSM_HELP, "DSM")
    band: int = option(Form.BAND, "The DSM's band.", "Band", 1)
    ortho: Files | None = option(Form.TILES, _ORTHO_HELP, "Orthophoto")
    ortho_bands: Sequence[int] | None = option(
        Form.BANDS, "Grey, or red, green, blue and perhaps infrared. Default: in that order."
    )
    raster_crs: str | None = option(Form.CRS, "Used in place of the rasters' own CRS.")
    transformation: str | None = option(
        Form.TEXT,
        "The datum shift from the footprints to the raster: a code such as EPSG:1314, or a PROJ pipeline.",
        metavar="OPERATION",
    )


@dataclass(frozen=True)
class Distributed:
    scheduler: str | None = option(Form.TEXT, "Run the tiles on this Dask cluster.", metavar="ADDRESS")
    resumable: bool = False  # keeps finished parts beside the output until that is written
    processes: bool = False  # in place of threads: faster, but not in QGIS, and only under a main guard


@dataclass(frozen=True)
class OnRegistered(ReadingFootprints, ReadingRasters, Accepting, Replacing, Watched):
    """What is shared by the jobs that build on footprints in their right places, or on a run."""

    height_unit: str = as_setting("height_unit")


@dataclass(frozen=True)
class Register(ReadingFootprints, ReadingRasters, Distributed, Replacing, Watched):
    """Register footprints to a surface model, an orthophoto or both, and write the run."""

    footprints: File | None = option(Form.FOOTPRINTS, "Building outlines, in any CRS.", "Footprints")
    download_osm: bool = option(
        Form.SWITCH,
        "Take OpenStreetMap's buildings for the raster's extent, and keep them beside the run.",
        default=False,
    )
    overpass: str = option(Form.TEXT, "The server to take them from.", default=DEFAULT_SERVER, metavar="URL")
    building_probability: File | None = option(
        Form.RASTER, "Weights the published method's colour term.", "Building probability", advanced=True
    )
    settings: Settings | None = None
    out: File = _output("Where to write the run.", metavar="RUN.gpkg")


@dataclass(frozen=True)
class OnRun(Accepting, Replacing):
    run: File = option(Form.RUN, "A run, reviewed or not.", "Run (its proposed footprints)", REQUIRED)


@dataclass(frozen=True)
class Export(OnRun):
    """Export the corrected footprints of a run, a table of shifts, a JOSM file or a report."""

    only_moved: bool = option(
        Form.SWITCH, "Leave out the buildings that stay.", "Only the moved buildings", False
    )
    remove_offset: bool = option(
        Form.SWITCH,
        "Leave out the shift that all share, and correct only each building's own error.",
        "Leave out the offset that all share",
        False,
    )
    accept_shapes_above: float | None = option(
        Form.REAL,
        "Also take the pending new shapes and new buildings of at least this confidence, 0 to 1.",
        "Also take pending new shapes and new buildings of at least this confidence",
        metavar="CONFIDENCE",
        limits=(0, 1),
    )
    out: File = _output(f"Its ending chooses the format: {_endings(EXPORT_FORMATS)}.")


@dataclass(frozen=True)
class Carry(OnRun, ReadingVectors, Watched):
    """Move another layer as the accepted buildings moved, or move the raster onto the footprints."""

    vector: File | None = option(Form.VECTOR, "A layer that is off as the footprints were.", "A vector layer")
    raster: File | None = option(
        Form.RASTER, "Or a DSM or photo that is off, where they were right.", "Or a raster"
    )
    crs: str | None = option(Form.CRS, "Used in place of the vector's or the raster's own CRS.")
    out: File = _output(
        f"A vector ends in {_endings(VECTOR_FORMATS)}; a raster in {_endings(RASTER_FORMATS)}."
    )


@dataclass(frozen=True)
class OnFootprintsAndHeights(OnRegistered):
    footprints: File = option(
        Form.FOOTPRINTS, "Registered footprints, or a run.", "Footprints, or a run", REQUIRED
    )
    dsm: Files = option(Form.TILES, _DSM_HELP, "DSM", REQUIRED)


@dataclass(frozen=True)
class Model(OnFootprintsAndHeights, Distributed):
    """Build 3D models from footprints, or from a reviewed run, and a surface model."""

    dtm: Files | None = option(Form.TILES, "A terrain model, for the ground.", "Terrain model")
    lod: int | str = option(Form.CHOICE, LOD_HELP, "Detail", int(DEFAULT_LOD), choices=LODS)
    roofs: str = option(Form.CHOICE, ROOFS_HELP, "Roofs", "auto", choices=ROOF_METHODS)
    workers: int = as_setting("workers", label="")
    out: Files = _output(f"Each ending chooses a format: {_endings(MODEL_FORMATS)}.", Form.FILES)


@dataclass(frozen=True)
class Detect(OnRegistered, Distributed):
    """Find buildings in a raster, or what has changed against known footprints."""

    known: File | None = option(
        Form.FOOTPRINTS,
        "Registered footprints, or a run. Only what differs from them is written.",
        "Known footprints, or a run",
    )
    learn_from: File | None = option(
        Form.FOOTPRINTS,
        "Registered footprints, or a run, that show what a building looks like.",
        "Footprints to learn from, or a run",
    )
    refine_edges: bool = as_setting("refine_edges")
    outlines: str = option(Form.CHOICE, OUTLINES_HELP, "Outlines", "auto", choices=OUTLINE_METHODS)
    min_area_m2: float = option(Form.REAL, "Of a new building.", "Least area (m²)", MIN_AREA_M2, metavar="M2")
    mask: Files | None = option(
        Form.RASTER,
        "A building mask or probability, in place of a learned one.",
        "Building mask or probability",
        advanced=True,
    )
    onnx: File | None = option(
        Form.ONNX, "A segmentation model to run on the orthophoto.", "Segmentation model", advanced=True
    )
    instance_onnx: File | None = option(
        Form.ONNX, "An instance model, fused with that one.", "Instance model", advanced=True
    )
    building_class: int = option(Form.WHOLE, "Of the model.", "The model's building class", 1, advanced=True)
    roads: File | None = option(
        Form.LINES, "Lines that outlines are turned to face.", "Roads that outlines face", advanced=True
    )
    save_probability: File | None = option(Form.FILE, "Also write the mask, as a GeoTIFF.")
    seed: int = as_setting("seed")
    workers: int = as_setting("workers", label="")
    out: File = _output("A GeoPackage, Shapefile, GeoJSON or FlatGeobuf.")


@dataclass(frozen=True)
class Train(ReadingFootprints, Watched):
    """Train a small model for `detect`, on an orthophoto and footprints that are registered to it."""

    footprints: File = option(Form.FOOTPRINTS, "Registered footprints, or a run.", default=REQUIRED)
    ortho: Files = option(Form.TILES, _ORTHO_HELP, default=REQUIRED)
    steps: int = option(Form.WHOLE, "Of the training.", default=TRAINING_STEPS)
    seed: int = as_setting("seed")
    out: File = _output("Where to write the model.", metavar="MODEL.onnx")


@dataclass(frozen=True)
class Oblique(OnFootprintsAndHeights):
    """Refine wall corners and heights from oblique images."""

    cameras: File = option(
        Form.FILE,
        "An OpenDroneMap or OpenSfM project, a COLMAP text model, or a table of omega, phi and kappa.",
        "Cameras",
        REQUIRED,
        metavar="PATH",
    )
    images: File | None = option(Form.FOLDER, "The photos. Default: the project's folder images.", "Photos")
    labels: File | None = option(
        Form.FOLDER, "A label image for each camera. Default: learned from the DSM.", "Label images"
    )
    classes: str = option(Form.TEXT, CLASSES_HELP, "Class map", DEFAULT_CLASSES, metavar="MAP")
    onnx: File | None = option(
        Form.ONNX,
        "A model that labels the photos, in place of label images.",
        "A model that labels the photos",
        advanced=True,
    )
    lens: File | None = option(
        Form.FILE,
        "For a table: a cameras.json or cameras.txt.",
        "Lens file, for a table of poses",
        advanced=True,
    )
    gcps: File | None = option(
        Form.FILE,
        "Control points, as in OpenDroneMap's gcp_list.txt.",
        "Ground control points",
        advanced=True,
    )
    cameras_crs: str | None = option(
        Form.CRS, "Default: their own, or else the DSM's.", "The cameras' CRS", advanced=True
    )
    out: File = _output("The run, a GeoPackage. Pictures of the views go beside it.")


def path_or_none(file: File | None) -> Path | None:
    return Path(file) if file else None
