"""Fitting the proposals' confidence, on the real scenes with footprints taken away, planted and spoilt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import expit
from shapely import affinity
from shapely.geometry import Polygon, box
from shapely.ops import unary_union

from footprint_aligner.core.choices import MIN_AREA_M2
from footprint_aligner.core.data.footprint import Footprint, footprints_in, read_footprints
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.io.rasters import opened_rasters
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.learning.built_in import built_in_mask
from footprint_aligner.core.maths.geometry import Shape, iou, polygons
from footprint_aligner.core.outlines.confidence import LEAST, Candidate
from footprint_aligner.core.outlines.corners import corner_moves, corner_rings, with_corners_moved
from footprint_aligner.core.outlines.masks import Detector, learned_detector
from footprint_aligner.core.outlines.proposals import Known, mask_candidates, wall_candidates
from footprint_aligner.core.outlines.regular import Regulariser
from footprint_aligner.core.rasters.scene import Rasters, Scene

from .building_model import LIDAR, STEREO, building_model_without
from .scenes import PHOTO_SCENES, Task, register, scene_file, truth_of

SEED = 101  # none that figures are reported on
PHOTOS = ("banepa", "kampala", "zanzibar")
SCENES = (*LIDAR, *STEREO, *PHOTOS)
REMOVED_SHARE = 0.2
SPOILT_SHARE = 0.1  # each of those that lose a wing, and of those that get a false one
PHANTOM_SHARE = 0.04
RIDGE = 0.3
BLUNDER_SHARE = 0.15  # of footprints, that have one wall this far off:
BLUNDER_M = (0.8, 1.6)
SHARP = ("business_park", "guldheden", "jordaan", "kampala", "zanzibar")  # in raster and truth
WALL_TASKS = [Task(scene, case, SEED) for scene in SHARP for case in ("sketched", "aligned")]
WALL_TASKS += [Task("ann_arbor"), Task("banepa")]


class Judged(NamedTuple):
    candidate: Candidate
    is_right: bool


@dataclass(frozen=True)
class Truth:
    built: Shape  # all that the raster shows
    shapes: Mapping[int, Shape]  # by a known footprint's row; none for one that is not there

    def judged(self, candidate: Candidate, known: Mapping[int, Footprint]) -> Judged:
        shape = candidate.proposal.shape
        row = candidate.proposal.row
        if row is None:
            return Judged(candidate, shape.intersection(self.built).area > shape.area / 2)
        true = self.shapes.get(row)
        if candidate.kind == "gone":
            return Judged(candidate, true is None)
        return Judged(candidate, true is not None and iou(shape, true) > iou(known[row].shape, true))


def fit_proposal_weights(left_out: str = "") -> dict[str, dict[str, float]]:
    """Each scene counts by the root of its number of examples."""
    runs = [of_mask(scene, SEED) for scene in SCENES if scene != left_out]
    runs += [_of_built_in(scene) for scene in (*LIDAR, *STEREO) if scene != left_out]
    runs += [of_blunders(scene, SEED) for scene in SHARP if scene != left_out]
    runs += [of_walls(task) for task in WALL_TASKS if task.scene != left_out]
    return {
        kind: _fitted([[each for each in run if each.candidate.kind == kind] for run in runs])
        for kind in LEAST
    }


def _fitted(runs: Sequence[Sequence[Judged]]) -> dict[str, float]:
    judged = [each for run in runs for each in run]
    names = list(judged[0].candidate.clues)
    clues = np.array([[1, *(each.candidate.clues[name] for name in names)] for each in judged])
    is_right = np.array([each.is_right for each in judged])
    counts = np.array([len(run) ** -0.5 for run in runs for _ in run])
    counts /= counts.mean()

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_odds = clues @ weights
        misfit = counts @ (np.logaddexp(0, log_odds) - is_right * log_odds)
        slope = clues.T @ (counts * (expit(log_odds) - is_right))
        return misfit + RIDGE * weights @ weights / 2, slope + RIDGE * weights

    best = optimize.minimize(loss, np.zeros(clues.shape[1]), jac=True)
    return dict(zip(["constant", *names], best.x.round(3).tolist()))


@cache
def of_mask(scene: str, seed: int) -> list[Judged]:
    """With a fifth of the footprints missing, some without a wing or with a false one, and some phantoms."""
    with _opened(scene) as rasters, building_model_without(scene):
        found = Scene.of(read_vector(scene_file(scene, "truth.gpkg")), rasters)
        present = _present(scene, found)
        built = unary_union(list(present.values()))
        drawn = dict(_spoilt(found, present, built, np.random.default_rng(seed)))
        known = Known(footprints_in(found.frame, drawn))
        detector = learned_detector(found, known.sure, [], seed, SILENT)
        return _judged(found, known, detector, Truth(built, present))


@cache
def _of_built_in(scene: str) -> list[Judged]:
    with _opened(scene) as rasters, building_model_without(scene):
        found = Scene.of(read_vector(scene_file(scene, "truth.gpkg")), rasters)
        detector = Detector(built_in_mask(found, found.surfaces[0], SILENT))
        return _judged(
            found, Known(), detector, Truth(unary_union(list(_present(scene, found).values())), {})
        )


@cache
def of_blunders(scene: str, seed: int) -> list[Judged]:
    """Well-drawn footprints, of which a few have one wall in the wrong place."""
    rng = np.random.default_rng(seed)
    with _opened(scene) as rasters:
        found = Scene.of(read_vector(scene_file(scene, "truth.gpkg")), rasters)
        true = {each.row: each.shape for each in found.footprints if each in found.covered}
        drawn = {
            row: _with_a_wall_off(shape, rng) if rng.random() < BLUNDER_SHARE else shape
            for row, shape in true.items()
        }
        known = Known(footprints_in(found.frame, drawn))
        candidates, _ = wall_candidates(found, known, [], SILENT)
    by_row = {each.row: each for each in known.sure}
    return [Truth(Polygon(), true).judged(each, by_row) for each in candidates]


@cache
def of_walls(task: Task) -> list[Judged]:
    """After registration, for the footprints whose true shape is known."""
    table = read_vector(register(task))
    true = read_vector(scene_file(task.scene, "truth.gpkg"))
    with _opened(task.scene) as rasters:
        found = Scene.of(table, rasters)
        flags = table.column("flag")
        footprints = [each for each in found.footprints if each in found.covered]
        known = Known(
            [each for each in footprints if not flags[each.row]],
            [each for each in footprints if flags[each.row]],
        )
        candidates, _ = wall_candidates(found, known, [], SILENT)
    bids = true.column("bid")
    by_bid = {bids[each.row]: each.shape for each in read_footprints(true, found.projection)}
    truth = Truth(
        Polygon(), {row: by_bid[bid] for row, bid in enumerate(table.column("bid")) if bid in by_bid}
    )
    by_row = {each.row: each for each in footprints}
    return [truth.judged(each, by_row) for each in candidates if each.proposal.row in truth.shapes]


def _opened(scene: str) -> AbstractContextManager[Rasters]:
    if scene in PHOTO_SCENES:
        return opened_rasters(ortho=scene_file(scene, "ortho.tif"))
    return opened_rasters(scene_file(scene, "dsm.tif"))


def _present(scene: str, found: Scene) -> dict[int, Shape]:
    bids = found.table.column("bid")
    fields = truth_of(scene).fields
    return {each.row: each.shape for each in found.footprints if not fields[bids[each.row]].get("absent")}


def _judged(scene: Scene, known: Known, detector: Detector, truth: Truth) -> list[Judged]:
    regulariser = Regulariser("auto", detector.mask.pixel_m)
    by_row = {each.row: each for each in known.sure}
    return [
        truth.judged(each, by_row)
        for each in mask_candidates(scene, known, detector, regulariser, MIN_AREA_M2, SILENT)
    ]


def _spoilt(
    scene: Scene, present: Mapping[int, Shape], built: Shape, rng: np.random.Generator
) -> Iterator[tuple[int, Shape]]:
    footprints = scene.covered
    for footprint in footprints:
        chance = rng.random()
        if footprint.row not in present or chance > REMOVED_SHARE + 2 * SPOILT_SHARE:
            yield footprint.row, footprint.shape
        elif chance > REMOVED_SHARE + SPOILT_SHARE:
            cut = footprint.shape.difference(_at_a_corner(footprint.shape, 0, rng))
            yield footprint.row, max(polygons(cut), key=lambda each: each.area, default=footprint.shape)
        elif chance > REMOVED_SHARE:
            yield (
                footprint.row,
                footprint.shape.union(_at_a_corner(footprint.shape, -1, rng).difference(built)),
            )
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


def _with_a_wall_off(shape: Shape, rng: np.random.Generator) -> Shape:
    corners = corner_rings(shape)[0]
    lengths_m = np.abs(np.roll(corners, -1) - corners)
    outward_m = np.zeros(len(corners))
    wall = rng.choice(len(corners), p=lengths_m / lengths_m.sum())
    outward_m[wall] = rng.choice([-1, 1]) * rng.uniform(*BLUNDER_M)
    spoilt = with_corners_moved(shape, [corners], [corner_moves(corners, outward_m)])
    return spoilt if spoilt.is_valid else shape


def _at_a_corner(shape: Shape, outside: int, rng: np.random.Generator) -> Shape:
    """A quarter of its bounding rectangle or, with `outside` at -1, the like beyond one of its sides."""
    corners = np.roll(np.array(shape.minimum_rotated_rectangle.exterior.coords)[:4], rng.integers(4), axis=0)
    along = (corners[1] - corners[0]) / 2
    across = (corners[3] - corners[0]) / 2
    quarter = box(-0.05 * (not outside), outside - 0.05, 1, outside + 1.05)
    return affinity.affine_transform(quarter, [along[0], across[0], along[1], across[1], *corners[0]])
