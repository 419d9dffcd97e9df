"""Fitting the proposals' confidence, on the real scenes with footprints taken away, planted and spoilt."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon
from shapely.ops import unary_union
from shapely.prepared import prep

from footprint_aligner.core.choices import MIN_AREA_M2
from footprint_aligner.core.data.footprint import Footprint, footprints_in, read_footprints
from footprint_aligner.core.data.table import Table
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.fitter.roofs import Fitter
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.io.rasters import opened_rasters
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.learning.built_in import built_in_mask
from footprint_aligner.core.maths.geometry import Shape, iou
from footprint_aligner.core.outlines import proposals
from footprint_aligner.core.outlines.changes import Outliner
from footprint_aligner.core.outlines.confidence import Candidate
from footprint_aligner.core.outlines.masks import Detector, learned_detector
from footprint_aligner.core.outlines.proposals import Known, mask_candidates, shape_candidates
from footprint_aligner.core.outlines.regular import Regulariser
from footprint_aligner.core.rasters.scene import Rasters, Scene
from footprint_aligner.core.sample.town import CRS_WKT

from .building_model import LIDAR, STEREO, building_model_without
from .degrade import degraded
from .fitter.folds import fitter_without
from .fitter.sensors import surface_model
from .fitter.spoiling import spoilt_block
from .fitter.towns import simulated_town
from .regression import logistic_weights
from .scenes import (
    ALL_REAL_SCENES,
    DSM_SCENES,
    PHOTO_SCENES,
    Task,
    register,
    scene_file,
    scratch_file,
    truth_of,
)

SEED = 101  # none that figures are reported on
PHOTOS = ("banepa", "kampala", "zanzibar")
SCENES = (*LIDAR, *STEREO, *PHOTOS)
REMOVED_SHARE = 0.2
PHANTOM_SHARE = 0.04
SAME_BUILDING_IOU = 0.5  # from which a new building is right
TRUE_IOU = 0.95  # from which an outline is right as it is
SIMULATED_TOWNS = 24
SHARP_BLUR_M = 0.3  # those whose roofs are marked more sharply stand in for the real rasters that we lack
LEAST_SIMULATED = 30  # buildings in one
MOST_SHAPES = 400  # of one run, from its middle
BLUNDER_SHARE = 0.15  # of footprints, whose sides are then about this far off:
BLUNDER_M = 1.2
WITH_BLUNDERS = ("delft", "business_park", "guldheden", "ann_arbor", "kampala", "zanzibar", "tokyo_togoshi")
WITH_PLANTED_SHAPES = (*DSM_SCENES, *PHOTO_SCENES)


class Judged(NamedTuple):
    candidate: Candidate
    holds: Mapping[str, bool]  # each of its kinds

    def counts_for(self, kind: str) -> bool:
        kinds = self.candidate.kinds
        return kind in kinds and all(self.holds[each] for each in kinds[: kinds.index(kind)])


@dataclass(frozen=True)
class Truth:
    built: Shape  # all that the raster shows
    shapes: Mapping[int, Shape]  # by a known footprint's row; none for one that is not there

    def judged(self, candidate: Candidate, known: Mapping[int, Footprint]) -> Judged:
        shape = candidate.proposal.shape
        row = candidate.proposal.row
        if candidate.kinds[0] == "built":
            holds = {
                "built": shape.intersection(self.built).area > shape.area / 2,
                "new": best_iou(shape, self.shapes.values()) >= SAME_BUILDING_IOU,
            }
            return Judged(candidate, {kind: holds[kind] for kind in candidate.kinds})
        true = self.shapes.get(row or 0)
        if candidate.kind == "gone":
            return Judged(candidate, {"gone": true is None})
        old = known[row or 0].shape
        if true is None or iou(old, true) > TRUE_IOU:
            return Judged(candidate, {"wrong": False})
        return Judged(candidate, {"wrong": True, "shape": iou(shape, true) > iou(old, true)})


def best_iou(shape: Shape, true: Iterable[Shape]) -> float:
    near = prep(shape)
    return max((iou(shape, each) for each in true if near.intersects(each)), default=0.0)


def fit_proposal_weights(left_out: Collection[str] = ()) -> dict[str, dict[str, float]]:
    """Each run counts by the root of its number of examples, and its fitter has not seen its scene."""
    runs = [of_mask(scene, SEED) for scene in SCENES if scene not in left_out]
    runs += [_of_built_in(scene) for scene in (*LIDAR, *STEREO) if scene not in left_out]
    runs += [of_shapes(task) for task in _shape_tasks() if task.scene not in left_out]
    runs += [of_blunders(scene) for scene in WITH_BLUNDERS if scene not in left_out]
    runs += filter(_is_sharp, map(_of_simulated, range(SIMULATED_TOWNS)))
    return {kind: _fitted(kind, runs) for kind in ("built", "new", "gone", "wrong", "shape")}


def _shape_tasks() -> list[Task]:
    tasks = [Task(scene) for scene in ALL_REAL_SCENES]
    tasks += [Task(scene, rasters=("ortho.tif",)) for scene in ("berlin", "minimes")]
    tasks += [Task("tokyo_togoshi", rasters=(degraded("tokyo_togoshi", "stereo 1 m", SEED),))]
    tasks += [Task(scene, case, SEED) for scene in WITH_PLANTED_SHAPES for case in ("sketched", "aligned")]
    return tasks + [
        Task(scene, "aligned", SEED) for scene in ("tokyo_shinjuku", "ann_arbor", "vietnam_drone")
    ]


def _fitted(kind: str, all_runs: Sequence[Sequence[Judged]]) -> dict[str, float]:
    runs = [[each for each in run if each.counts_for(kind)] for run in all_runs]
    judged = [each for run in runs for each in run]
    clues = {
        name: np.array([each.candidate.clues[name] for each in judged]) for name in judged[0].candidate.clues
    }
    counts = np.array([len(run) ** -0.5 for run in runs for _ in run])
    return logistic_weights(clues, np.array([each.holds[kind] for each in judged]), counts)


@cache
def of_mask(scene: str, seed: int) -> list[Judged]:
    """With a fifth of the footprints missing, and some phantoms."""
    with _opened(scene) as rasters, building_model_without(scene), fitter_without(scene):
        found = Scene.of(read_vector(scene_file(scene, "truth.gpkg")), rasters)
        present = _present(scene, found)
        built = unary_union(list(present.values()))
        drawn = dict(_spoilt(found, present, built, np.random.default_rng(seed)))
        known = Known(footprints_in(found.frame, drawn))
        detector = learned_detector(found, known.sure, [], seed, SILENT)
        return _judged(found, known, detector, Truth(built, present))


@cache
def _of_built_in(scene: str) -> list[Judged]:
    with _opened(scene) as rasters, building_model_without(scene), fitter_without(scene):
        found = Scene.of(read_vector(scene_file(scene, "truth.gpkg")), rasters)
        detector = Detector(built_in_mask(found, found.surfaces[0], SILENT))
        present = _present(scene, found)
        return _judged(found, Known(), detector, Truth(unary_union(list(present.values())), present))


@cache
def of_shapes(task: Task) -> list[Judged]:
    """After registration, for the footprints whose true shape is known."""
    with fitter_without(task.scene), opened_rasters(**task.raster_files) as rasters:
        table = read_vector(register(task))
        found = Scene.of(table, rasters)
        footprints = _middle(found)
        candidates = shape_candidates(found, Known(footprints), SILENT)
    true = read_vector(scene_file(task.scene, "truth.gpkg"))
    bids = true.column("bid")
    by_bid = {bids[each.row]: each.shape for each in read_footprints(true, found.projection)}
    truth = Truth(
        Polygon(), {row: by_bid[bid] for row, bid in enumerate(table.column("bid")) if bid in by_bid}
    )
    by_row = {each.row: each for each in footprints}
    return [truth.judged(each, by_row) for each in candidates if each.proposal.row in truth.shapes]


@cache
def of_blunders(scene: str) -> list[Judged]:
    """True footprints, of which a few are spoilt."""
    with _opened(scene) as rasters, fitter_without(scene):
        found = Scene.of(read_vector(scene_file(scene, "truth.gpkg")), rasters)
        return _of_spoilt(found, BLUNDER_SHARE, BLUNDER_M, np.random.default_rng(SEED))


@cache
def _of_simulated(number: int) -> list[Judged]:
    """A town with a few blunders, or with all outlines rather or very careless."""
    rng = np.random.default_rng([SEED, number])
    while len((town := simulated_town(rng)).roofs) < LEAST_SIMULATED:
        continue
    dsm = surface_model(town, rng)
    west, _, _, north = dsm.bounds
    path = scratch_file("simulated.tif")
    backend().write_geotiff(path, dsm.values[::-1], (dsm.pixel_m, 0, west, 0, -dsm.pixel_m, north), CRS_WKT)
    table = Table("simulated", [], [()] * len(town.roofs), [each.wkb for each in town.roofs], CRS_WKT)
    share, spread_m = ((BLUNDER_SHARE, BLUNDER_M), (1, 0.4), (1, 0.8))[number % 3]
    with opened_rasters(path) as rasters:
        return _of_spoilt(Scene.of(table, rasters), share, spread_m, rng)


def _is_sharp(run: Sequence[Judged]) -> bool:
    return bool(run) and np.median([each.candidate.clues["log_blur"] for each in run]) < np.log(SHARP_BLUR_M)


def _of_spoilt(scene: Scene, share: float, spread_m: float, rng: np.random.Generator) -> list[Judged]:
    true = {each.row: each.shape for each in _middle(scene)}
    drawn = {
        row: Polygon(spoilt_block([shape], spread_m, rng)[0][0]).buffer(0) if rng.random() < share else shape
        for row, shape in true.items()
    }
    footprints = {each.row: each for each in footprints_in(scene.frame, drawn)}
    candidates = shape_candidates(scene, Known(list(footprints.values())), SILENT)
    return [Truth(Polygon(), true).judged(each, footprints) for each in candidates]


def _middle(scene: Scene) -> list[Footprint]:
    middle = np.median([each.centroid for each in scene.covered], axis=0)
    return sorted(scene.covered, key=lambda each: np.abs(each.centroid - middle).max())[:MOST_SHAPES]


def _opened(scene: str) -> AbstractContextManager[Rasters]:
    return opened_rasters(**Task(scene).raster_files)


def _present(scene: str, found: Scene) -> dict[int, Shape]:
    bids = found.table.column("bid")
    fields = truth_of(scene).fields
    return {each.row: each.shape for each in found.footprints if not fields[bids[each.row]].get("absent")}


def _judged(scene: Scene, known: Known, detector: Detector, truth: Truth) -> list[Judged]:
    """Without taking any new building for a wing, which depends on the weights that are being fitted."""
    outliner = Outliner(Regulariser("auto", detector.mask.pixel_m), Fitter(scene.dsm, scene.image))
    with patch.object(proposals, "as_wings", lambda _, candidates, *__: candidates):
        found = mask_candidates(scene, known, [], detector, outliner, MIN_AREA_M2, SILENT)
    return [truth.judged(each, {}) for each in found]


def _spoilt(
    scene: Scene, present: Mapping[int, Shape], built: Shape, rng: np.random.Generator
) -> Iterator[tuple[int, Shape]]:
    footprints = scene.covered
    for footprint in footprints:
        if footprint.row not in present or rng.random() > REMOVED_SHARE:
            yield footprint.row, footprint.shape
    extent = scene.extent
    rows = iter(
        range(len(scene.table.rows), len(scene.table.rows) + max(2, round(PHANTOM_SHARE * len(footprints))))
    )
    for at in rng.integers(len(footprints), size=2000):
        phantom = affinity.translate(footprints[at].shape, *rng.normal(0, 40, 2))
        if extent.contains(phantom) and not phantom.intersects(built):
            if (row := next(rows, None)) is None:
                return
            yield row, phantom
