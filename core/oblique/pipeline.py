"""Oblique refinement from end to end. Processing and the command both come through here."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS

from ..data import jobs
from ..data.crs import checked_crs
from ..data.frame import Projection
from ..data.proposal import Change, Proposal
from ..data.settings import Settings
from ..data.table import Table
from ..errors import BadSetting, CamerasElsewhere, MissingImages, NoFacades
from ..execution.progress import Progress
from ..execution.tiles import bounds_of, tiles_of
from ..io.atomic import written_whole
from ..maths.geometry import grow, overlapping
from ..models.ground import Ground
from ..outlines.corners import with_corners_moved
from ..outlines.network import Network
from ..rasters.scene import Rasters, Scene
from ..rasters.surface import Surface
from ..registration.chains import chain_footprints
from ..run.reader import check_run_destination
from ..run.run import Run
from ..run.writer import write_run
from ..wording import counted, figure
from . import labels as labelling
from .camera import Camera
from .camera_files import read_cameras
from .chamfer import Refinement, refined
from .control import georeferenced
from .learned_labels import PhotoLabeller
from .overlays import write_overlay
from .pictures import check_sizes, pictures_in
from .placing import placement_of
from .prism import Prism
from .views import SIGHT_STEPS_M, Sight, cameras_on, chosen_views

TILE_M = 80.0  # small, so that consecutive buildings share their views


@dataclass(frozen=True)
class Flight:
    """The files of one flight. Labels are given, or made from the images: by a model, or by learning."""

    cameras: Path
    labels: Path | None = None
    images: Path | None = None
    onnx: Path | None = None
    classes: str = labelling.DEFAULT_CLASSES
    lens: Path | None = None
    gcps: Path | None = None
    cameras_crs: str | None = None

    @classmethod
    def of(cls, job: jobs.Oblique) -> Flight:
        names = ("labels", "images", "onnx", "lens", "gcps")
        files = {name: jobs.path_or_none(getattr(job, name)) for name in names}
        return cls(Path(job.cameras), classes=job.classes, cameras_crs=job.cameras_crs, **files)

    def __post_init__(self) -> None:
        if self.labels and self.onnx:
            raise BadSetting(
                "The labels", "both given and made", "either labels (--labels) or a model (--onnx)"
            )


@dataclass(frozen=True)
class ObliqueSummary:
    """What oblique refinement did. `str()` gives it in words."""

    buildings: int
    refined: int
    unseen_corners: int  # of the refined buildings
    views: int
    residuals_m: Mapping[str, float]  # of the control points
    warnings: tuple[str, ...]
    remarks: tuple[str, ...] = ()

    def __str__(self) -> str:
        residuals = ", ".join(f"{name} {figure(metres, 2)} m" for name, metres in self.residuals_m.items())
        return " ".join(
            [
                *self.warnings,
                *self.remarks,
                *[f"Control point residuals: {residuals}."] * bool(residuals),
                f"Refined {figure(self.refined)} of {counted(self.buildings, 'building')}",
                f"from {counted(self.views, 'view')}.",
                *[f"Left in place: {counted(self.unseen_corners, 'corner')} that no view shows."]
                * bool(self.unseen_corners),
            ]
        )


def oblique_to_file(
    footprints: Table,
    rasters: Rasters,
    flight: Flight,
    out: Path,
    progress: Progress,
    height_unit: str = "auto",
    overwrite: bool = False,
) -> ObliqueSummary:
    """Writes a run that has proposals and no moves, and beside it the folder of overlays."""
    check_run_destination(out, [*footprints.inputs, *rasters.files], overwrite)
    labelling.class_map(flight.classes)
    if flight.gcps and rasters.ortho:
        raise BadSetting(
            "A flight", "placed twice", "either control points (--gcps) or an orthophoto (--ortho)"
        )
    scene = Scene.of(footprints, rasters, progress.part(0, 0.02), height_unit)
    if scene.dsm is None:
        raise BadSetting("Oblique refinement", "done without a DSM", "one (--dsm)")
    cameras, residuals = _cameras(flight, scene, scene.dsm)
    photos, sources, warnings = _pictures(flight, cameras, needs_photos=bool(scene.image))
    remarks = []
    if scene.image:
        placement = placement_of(photos, scene.dsm, scene.image, progress)
        moved = {each: placement.moved(each) for each in cameras}
        photos, sources = ({moved[each]: path for each, path in found.items()} for found in (photos, sources))
        remarks.append(str(placement))
    proposals: list[Proposal] = []
    used: dict[Camera, list[tuple[Prism, np.ndarray]]] = {}
    unseen = 0
    is_in_view = False
    with tempfile.TemporaryDirectory() as store:
        labels = _labels(flight, sources, scene, scene.dsm, Path(store), progress)
        for sight in _sights(scene, scene.dsm, progress.part(0.02, 0.9)):
            candidates = cameras_on(sight.prism, list(sources))
            is_in_view |= bool(candidates)
            if not (views := chosen_views(sight, candidates)):
                continue
            fit = refined(sight, views, labels, progress)
            if found := _proposals(sight.prism, fit, len(views)):
                proposals += found
                unseen += int((~fit.is_moved).sum())
                for view in views:
                    used.setdefault(view, []).append((sight.prism, fit.unknowns))
        if not is_in_view:
            places = np.array([each.centroid for each in scene.covered])
            raise CamerasElsewhere(min(np.hypot(*(places - each.centre[:2]).T).min() for each in cameras))
        if not proposals:
            raise NoFacades(flight.classes if flight.labels or flight.onnx else None)
        run = Run(
            scene,
            Settings(height_unit=height_unit),
            None,
            None,
            [*scene.warnings, *warnings],
            sorted(proposals, key=lambda each: each.row or 0),
        )
        with written_whole(out) as draft:
            (folder := draft.with_suffix(".views")).mkdir()
            for done, (camera, fits) in enumerate(used.items()):
                progress.report(0.9 + 0.1 * done / len(used))
                write_overlay(folder, camera, photos.get(camera), labels, fits)
            write_run(run, draft)
    return ObliqueSummary(
        len(footprints.rows),
        len(proposals),
        unseen,
        len(used),
        residuals,
        tuple(run.warnings),
        tuple(remarks),
    )


def _cameras(flight: Flight, scene: Scene, dsm: Surface) -> tuple[list[Camera], dict[str, float]]:
    block = read_cameras(flight.cameras, flight.lens)
    if flight.gcps:
        return georeferenced(block.cameras, flight.gcps, scene.frame)
    crs_wkt = checked_crs(flight.cameras_crs or block.crs_wkt or dsm.source.info.crs_wkt)
    crs = CRS.from_wkt(crs_wkt)
    projection = Projection(crs_wkt, scene.frame)
    unit_m = crs.axis_info[-1].unit_conversion_factor if crs.is_projected else 1.0
    with np.errstate(invalid="ignore"):
        return [each.in_frame(projection, unit_m) for each in block.cameras], {}


def _pictures(
    flight: Flight, cameras: Sequence[Camera], needs_photos: bool
) -> tuple[dict[Camera, Path], dict[Camera, Path], list[str]]:
    """The photos, the pictures that labels come from, and a warning if some of those are missing."""
    project = flight.cameras if flight.cameras.is_dir() else flight.cameras.parent
    folder = flight.images or (project.parent if project.name == "opensfm" else project) / "images"
    photos = pictures_in(folder, cameras)
    sources = pictures_in(flight.labels, cameras) if flight.labels else photos
    for place, found in (
        (flight.labels or folder, sources),
        (folder if needs_photos else flight.images, photos),
    ):
        if place and not found:
            raise MissingImages(place, cameras[0].name)
    check_sizes(sources)
    lacking = [each.name for each in cameras if each not in sources]
    names = ", ".join(lacking[:3]) + ("…" if lacking[3:] else ".")
    warning = f"Left out {counted(len(lacking), 'camera')} missing from {flight.labels or folder}: {names}"
    return photos, sources, [warning] * bool(lacking)


def _labels(
    flight: Flight, sources: dict[Camera, Path], scene: Scene, dsm: Surface, store: Path, progress: Progress
) -> labelling.Labels:
    classes = labelling.class_map(flight.classes)
    if flight.labels:
        return labelling.from_files(sources, classes)
    if flight.onnx:
        return labelling.from_photos(
            sources, labelling.by_network(Network(flight.onnx), classes, progress), store
        )
    return labelling.from_photos(sources, PhotoLabeller(scene, dsm, progress).labels, store)


def _sights(scene: Scene, dsm: Surface, progress: Progress) -> Iterator[Sight]:
    covered = scene.covered
    blocks = [each for each in chain_footprints(covered, 0) if each.is_sound]
    done = 0
    boxes = np.array([each.bounds for each in covered])
    for tile in tiles_of(blocks, np.array([each.pivot for each in blocks]), TILE_M):
        window = dsm.window(bounds := bounds_of(tile, SIGHT_STEPS_M[-1]))
        ground = Ground.of(window, [covered[at] for at in overlapping(boxes, bounds)]).bare
        for block in tile:
            progress.report(done / len(blocks))
            done += 1
            if prism := Prism.of(block, window, ground):
                yield Sight.of(prism, window.cut(grow(block.bounds, SIGHT_STEPS_M[-1]))[0])


def _proposals(prism: Prism, fit: Refinement, views: int) -> list[Proposal]:
    moves = np.split(prism.moves(fit.unknowns), np.cumsum([len(ring) for ring in prism.rings])[:-1])
    shapes = [with_corners_moved(each.shape, prism.rings, moves) for each in prism.group.members]
    if not fit.is_moved.any() or not all(shape.is_valid for shape in shapes):
        return []
    seen = f"{fit.is_seen.sum()} of {len(fit.is_seen)} corners seen in {counted(views, 'view')}"
    if halves := np.count_nonzero(fit.half_seen):
        seen += f", and {halves} by one wall alone"
    note = f"{seen}; contours {figure(fit.miss_m, 2)} m off"
    return [
        Proposal(Change.RESHAPED, shape, member.row, round(float(height_m), 2) if has_height else None, note)
        for member, shape, height_m, has_height in zip(
            prism.group.members, shapes, prism.heights(fit.unknowns), fit.has_height
        )
    ]
