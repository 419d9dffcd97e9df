"""Detection from end to end. Processing and the command both come through here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from shapely.prepared import prep

from ..choices import MIN_AREA_M2, OUTLINE_METHODS
from ..data import jobs, wkb
from ..data.footprint import read_footprints
from ..data.frame import Projection
from ..data.proposal import Change, Proposal, new_building_values
from ..data.settings import declared
from ..data.table import Field, Kind, Table, distinct_fields, free_name
from ..errors import BadSetting, MissingCrs, MissingExtra
from ..execution.progress import Progress
from ..execution.runner import SERIAL, Runner
from ..fitter.roofs import Fitter
from ..formats import (
    VECTOR_FORMATS,
    checked_suffix,
)
from ..io.atomic import check_destination, written_whole
from ..io.vector_writer import check_holds_no_more, write_vector
from ..learning.built_in import built_in_mask
from ..rasters.fingerprint import fingerprint
from ..rasters.scene import Rasters, Scene
from ..wording import figure
from .changes import Outliner
from .confidence import LEAST, LEAST_OF_ALL
from .masks import Detector, GivenMask, learned_detector
from .network import Network, NetworkMask
from .orientation import Roads
from .probability_file import SUFFIXES, write_probability
from .proposals import Known, likely, mask_candidates, shape_proposals, together
from .regular import Regulariser

FIELDS = [Field("change", Kind.TEXT), Field("area_m2", Kind.REAL), Field("note", Kind.TEXT)]
CONFIDENCE = Field("confidence", Kind.REAL)  # after the known footprints' fields, which keep their names


@dataclass(frozen=True)
class Detection:
    """How to detect. Without a model or a mask, it learns from footprints, or else has its own model."""

    outlines: str = "auto"
    min_area_m2: float = MIN_AREA_M2
    refine_edges: bool = False
    onnx: Path | None = None
    instance_onnx: Path | None = None
    building_class: int = 1
    seed: int = 0
    probability_out: Path | None = None

    @classmethod
    def of(cls, job: jobs.Detect) -> Detection:
        return cls(
            job.outlines,
            job.min_area_m2,
            job.refine_edges,
            jobs.path_or_none(job.onnx),
            jobs.path_or_none(job.instance_onnx),
            job.building_class,
            declared("seed").checked(job.seed),
            jobs.path_or_none(job.save_probability),
        )

    def __post_init__(self) -> None:
        if self.outlines not in OUTLINE_METHODS:
            raise BadSetting(
                "The outline method", f"“{self.outlines}”", "one of " + ", ".join(OUTLINE_METHODS)
            )
        if not 1 <= self.min_area_m2 <= 10_000:
            raise BadSetting("The least area", self.min_area_m2, "a number from 1 to 10000 m²")
        if self.building_class < 0:
            raise BadSetting("The building class", self.building_class, "a class number of the model, from 0")
        if self.probability_out and self.probability_out.suffix.lower() not in SUFFIXES:
            raise BadSetting("The probability's file", self.probability_out.name, "a name that ends in .tif")
        if self.instance_onnx and not self.onnx:
            raise BadSetting(
                "An instance model", "used alone", "a semantic model too (--onnx), whose result it refines"
            )


@dataclass(frozen=True)
class DetectSummary:
    """Counts of outlines written. `str()` gives them in words."""

    new: int
    reshaped: int
    gone: int
    warnings: tuple[str, ...]
    remarks: tuple[str, ...] = ()

    def __str__(self) -> str:
        counts = f"{figure(self.new)} new, {figure(self.reshaped)} reshaped and {figure(self.gone)} gone"
        return " ".join([*self.warnings, f"Found {counts}.", *self.remarks])


def detect_to_file(
    rasters: Rasters,
    known: Table | None,
    roads: Table | None,
    out: Path,
    how: Detection,
    progress: Progress,
    height_unit: str = "auto",
    overwrite: bool = False,
    examples: Table | None = None,
    runner: Runner = SERIAL,
) -> DetectSummary:
    """It learns from `examples`, or else from `known`. Only `known` keeps buildings out of the result."""
    _check(rasters, known, roads, examples, out, how, overwrite)
    table = known or examples
    if table:
        scene = Scene.of(table, rasters, progress.part(0, 0.02), height_unit)
    else:
        scene = Scene.of_rasters(rasters, height_unit)
    footprints = _on_raster(scene.table, scene) if table else Known()
    taught = _on_raster(examples, scene) if known and examples else footprints
    detector = _detector(scene, taught if table else None, how, progress.part(0.02, 0.15))
    runner = runner.resuming(out, fingerprint((how.seed, height_unit), rasters, known, examples))
    detector.work_out(runner, progress.part(0.15, 0.35))
    mapped = footprints if known else Known()
    shapes = shape_proposals(scene, mapped, not how.refine_edges, progress.part(0.35, 0.5), runner)
    outliner = _outliner(scene, detector, how, roads)
    found = mask_candidates(
        scene, mapped, shapes, detector, outliner, how.min_area_m2, progress.part(0.5, 0.95), runner
    )
    proposals = together(shapes, likely(found, LEAST if known else LEAST_OF_ALL))
    warnings = [*scene.warnings, *detector.warnings]
    with written_whole(out) as draft:
        warnings += write_vector(_table(scene, proposals, has_attributes=bool(known)), draft)
        if how.probability_out:
            write_probability(detector.mask, scene, how.probability_out, progress.part(0.95, 1))
    runner.finish()
    counts = Counter(each.change for each in proposals)
    return DetectSummary(
        counts[Change.NEW], counts[Change.RESHAPED], counts[Change.GONE], tuple(warnings), detector.remarks
    )


def _check(
    rasters: Rasters,
    known: Table | None,
    roads: Table | None,
    examples: Table | None,
    out: Path,
    how: Detection,
    overwrite: bool,
) -> None:
    checked_suffix(out, VECTOR_FORMATS)
    inputs = [*rasters.files, *(name for table in (known, roads, examples) if table for name in table.inputs)]
    for path in filter(None, [out, how.probability_out]):
        check_destination(path, inputs)
    if not overwrite:
        check_holds_no_more(out)
    if how.refine_edges and not (known and (rasters.dsm or rasters.ortho)):
        raise BadSetting(
            "Edge refinement", "done here", "known footprints (--known), and a DSM or an orthophoto"
        )
    if examples and (how.onnx or rasters.probability):
        raise BadSetting("Learning", "done beside a mask or a model", "only one of the three")


def _on_raster(table: Table, scene: Scene) -> Known:
    if not table.crs_wkt:
        raise MissingCrs(table.name)
    projection = Projection(table.crs_wkt, scene.frame)
    footprints = scene.footprints if table is scene.table else read_footprints(table, projection)
    extent = prep(scene.extent)
    found = [each for each in footprints if extent.intersects(each.shape)]
    return Known(
        [each for each in found if each.row not in table.doubtful],
        [each for each in found if each.row in table.doubtful],
    )


def train_to_file(
    footprints: Table, rasters: Rasters, out: Path, steps: int, seed: int, progress: Progress
) -> None:
    if out.suffix.lower() != ".onnx":
        raise BadSetting("The output", out.name, "a name that ends in .onnx")
    if steps < 1:
        raise BadSetting("The number of steps", steps, "1 or more")
    check_destination(out, [*footprints.inputs, *rasters.files])
    try:
        from .training import train
    except ImportError as error:
        raise MissingExtra("Training", str(error.name), "train") from error
    with written_whole(out) as draft:
        train(Scene.of(footprints, rasters), draft, steps, seed, progress)


def _detector(scene: Scene, taught: Known | None, how: Detection, progress: Progress) -> Detector:
    if how.onnx and (scene.probability or not scene.image):
        raise BadSetting("A model", "run here", "an orthophoto for it (--ortho), and no mask besides")
    if how.onnx and scene.image:
        network = Network(how.onnx)
        image = scene.image.at_pixel(float(network.metadata.get("pixel_m", 0)) * 1.01)
        instance = Network(how.instance_onnx) if how.instance_onnx else None
        return Detector(NetworkMask(image, network, instance, how.building_class, progress), is_users=True)
    if scene.probability:
        return Detector(GivenMask(scene.probability), is_users=True)
    if taught:
        return learned_detector(scene, taught.sure, taught.doubtful, how.seed, progress)
    if scene.dsm:
        return Detector(built_in_mask(scene, scene.dsm, progress))
    others = "footprints to learn from (--learn-from), a DSM (--dsm), a mask (--mask) or a model (--onnx)"
    raise BadSetting("An orthophoto", "searched alone", f"{others} as well")


def _outliner(scene: Scene, detector: Detector, how: Detection, roads: Table | None) -> Outliner:
    """With the fitter, unless a method or roads are named, or the mask is the user's own."""
    photo = None if detector.skill and how.outlines == "auto" else scene.image  # whose edges it has learned
    regulariser = Regulariser(
        how.outlines, detector.mask.pixel_m, photo, _roads(roads, scene) if roads else None
    )
    has_fitter = how.outlines == "auto" and not (roads or detector.is_users)
    return Outliner(regulariser, Fitter(scene.dsm, scene.image) if has_fitter else None)


def _roads(table: Table, scene: Scene) -> Roads:
    if not table.crs_wkt:
        raise MissingCrs(table.name)
    projection = Projection(table.crs_wkt, scene.frame)
    parts = (part for geometry in table.wkbs if geometry for part in wkb.parts(geometry))
    lines = [projection.to_frame(runs[0]) for kind, runs in parts if kind == wkb.LINE]
    lines = [
        line for line in lines if np.isfinite(line).all() and len(line) > 1 and np.ptp(line, axis=0).any()
    ]
    if not lines:
        raise BadSetting("The roads", f"“{table.name}”, which has no lines", "a line layer")
    return Roads(lines)


def _table(scene: Scene, proposals: Sequence[Proposal], has_attributes: bool) -> Table:
    """With the attributes of the known footprint that each concerns."""
    known = scene.table if has_attributes else replace(scene.table, fields=[])
    theirs = distinct_fields(known.fields, [field.name for field in FIELDS])
    confidence = replace(CONFIDENCE, name=free_name(CONFIDENCE.name, [field.name for field in theirs]))
    rows = [
        (
            each.change.value,
            round(each.shape.area, 1),
            each.note,
            *(new_building_values(known.fields) if each.row is None else known.rows[each.row]),
            each.confidence,
        )
        for each in proposals
    ]
    geometries = scene.projection.unproject([each.shape.wkb for each in proposals])
    return replace(known, fields=[*FIELDS, *theirs, confidence], rows=rows, geometries=geometries)
