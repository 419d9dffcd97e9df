"""Detection from end to end. Processing and the command both come through here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..data import wkb
from ..data.frame import Projection
from ..data.proposal import Change, Proposal
from ..data.scene import Rasters, Scene
from ..data.table import Field, Kind, Table, distinct_fields
from ..errors import BadSetting, MissingCrs, MissingExtra
from ..io.atomic import check_destination, written_whole
from ..io.vector_writer import FORMATS, check_holds_no_more, write_vector
from ..progress import Progress
from ..wording import figure
from .masks import GivenMask, HeightMask, MaskSource
from .network import Network, NetworkMask
from .orientation import Roads
from .proposals import MIN_AREA_M2, found_changes, with_refined_edges
from .regular import METHODS, Regulariser

FIELDS = [Field("change", Kind.TEXT), Field("area_m2", Kind.REAL), Field("note", Kind.TEXT)]


@dataclass(frozen=True)
class Detection:
    """How to detect. Without a model or a given mask, the mask comes from the DSM."""

    outlines: str = "auto"
    min_area_m2: float = MIN_AREA_M2
    refine_edges: bool = False
    onnx: Path | None = None
    instance_onnx: Path | None = None
    building_class: int = 1

    def __post_init__(self) -> None:
        if self.outlines not in METHODS:
            raise BadSetting("The outline method", f"“{self.outlines}”", "one of " + ", ".join(METHODS))
        if not 1 <= self.min_area_m2 <= 10_000:
            raise BadSetting("The least area", self.min_area_m2, "a number from 1 to 10000 m²")
        if self.building_class < 0:
            raise BadSetting("The building class", self.building_class, "a class number of the model, from 0")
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

    def __str__(self) -> str:
        counts = f"{figure(self.new)} new, {figure(self.reshaped)} reshaped and {figure(self.gone)} gone"
        return " ".join([*self.warnings, f"Found {counts}."])


def detect_to_file(
    rasters: Rasters,
    known: Table | None,
    roads: Table | None,
    out: Path,
    how: Detection,
    progress: Progress,
    height_unit: str = "auto",
    overwrite: bool = False,
) -> DetectSummary:
    if out.suffix.lower() not in FORMATS:
        raise BadSetting("The output", out.name, "a name that ends in " + ", ".join(FORMATS))
    check_destination(
        out, [*rasters.files, *(name for table in (known, roads) if table for name in table.inputs)]
    )
    if not overwrite:
        check_holds_no_more(out)
    if how.refine_edges and not (known and (rasters.dsm or rasters.ortho)):
        raise BadSetting(
            "Edge refinement", "done here", "known footprints (--known), and a DSM or an orthophoto"
        )
    scene = (
        Scene.of(known, rasters, progress.part(0, 0.02), height_unit)
        if known
        else Scene.of_rasters(rasters, height_unit)
    )
    footprints = [each for each in scene.footprints if each in scene.covered]
    mask, pixel_m = _mask(scene, how, progress)
    regulariser = Regulariser(how.outlines, pixel_m, scene.image, _roads(roads, scene) if roads else None)
    proposals = found_changes(scene, footprints, mask, regulariser, how.min_area_m2, progress.part(0.02, 0.9))
    if how.refine_edges:
        proposals = with_refined_edges(scene, footprints, proposals, progress.part(0.9, 0.99))
    with written_whole(out) as draft:
        warnings = write_vector(_table(scene, proposals), draft)
    counts = Counter(each.change for each in proposals)
    return DetectSummary(
        counts[Change.NEW], counts[Change.RESHAPED], counts[Change.GONE], (*scene.warnings, *warnings)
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


def _mask(scene: Scene, how: Detection, progress: Progress) -> tuple[MaskSource, float]:
    if how.onnx and (scene.probability or not scene.image):
        raise BadSetting("A model", "run here", "an orthophoto for it (--ortho), and no mask besides")
    if how.onnx and scene.image:
        network = Network(how.onnx)
        image = scene.image.at_pixel(float(network.metadata.get("pixel_m", 0)) * 1.01)
        instance = Network(how.instance_onnx) if how.instance_onnx else None
        return NetworkMask(image, network, instance, how.building_class, progress), image.pixel_m
    if scene.probability:
        return GivenMask(scene.probability), scene.probability.pixel_m
    if scene.dsm:
        return HeightMask(scene.dsm, scene.image), scene.dsm.pixel_m
    raise BadSetting(
        "An orthophoto", "searched alone", "a DSM (--dsm), a mask (--mask) or a model (--onnx) as well"
    )


def _roads(table: Table, scene: Scene) -> Roads:
    if not table.crs_wkt:
        raise MissingCrs(table.name)
    projection = Projection(table.crs_wkt, scene.frame)
    lines = [
        projection.to_frame(runs[0])
        for each in table.wkbs
        if each
        for kind, runs in wkb.parts(each)
        if kind == wkb.LINE
    ]
    if not (
        lines := [
            line for line in lines if np.isfinite(line).all() and len(line) > 1 and np.ptp(line, axis=0).any()
        ]
    ):
        raise BadSetting("The roads", f"“{table.name}”, which has no lines", "a line layer")
    return Roads(lines)


def _table(scene: Scene, proposals: Sequence[Proposal]) -> Table:
    """With the attributes of the known footprint that each concerns."""
    known, blank = scene.table, (None,) * len(scene.table.fields)
    rows = [
        (
            each.change.value,
            round(each.shape.area, 1),
            each.note,
            *(blank if each.row is None else known.rows[each.row]),
        )
        for each in proposals
    ]
    fields = [*FIELDS, *distinct_fields(known.fields, [field.name for field in FIELDS])]
    return replace(
        known,
        fields=fields,
        rows=rows,
        geometries=scene.projection.unproject([each.shape.wkb for each in proposals]),
    )
