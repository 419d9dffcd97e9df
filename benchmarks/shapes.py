"""The fitter: moved and reshaped footprints, new buildings, and what it costs."""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from footprint_aligner import api
from footprint_aligner.core.data.result import SURE
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.fitter.roofs import Fitter, Outlines
from footprint_aligner.core.io.rasters import opened_rasters
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.maths.geometry import box_pairs, iou
from footprint_aligner.core.outlines.clearance import MOST_SLIT_M2, slits
from footprint_aligner.core.outlines.proposals import Known, shape_candidates
from footprint_aligner.core.rasters.scene import Scene
from footprint_aligner.core.registration.proximity import TOUCHING_M
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.run.state import GroupState

from .degrade import degraded
from .fit import held_out_trial, shapes_without, weights_without
from .fitter.folds import TOKYO
from .layers import Shapes, read_layer
from .proposal_weights import SAME_BUILDING_IOU, best_iou
from .review import decision_count
from .scenes import ALL_REAL_SCENES, DSM_SCENES, PHOTO_SCENES, Task, register, scratch_file, truth_of
from .scoring import mean_iou_of
from .tables import print_table
from .trust import percent

MENDING = api.Settings(refine_edges=True)
HEADER = [
    "moved",
    "all shapes",
    "sure shapes",
    "proposed",
    "sure",
    "of those, better",
    "of the others",
    "faults",
]
FAULT_M2 = 0.05  # of new overlap between two buildings


@dataclass(frozen=True)
class Mended:
    ious: tuple[float, ...]  # moved, with all shapes accepted, and with the sure ones
    confidences: list[float]  # of the proposed shapes
    outcomes: list[tuple[float, bool]]  # of those that are scored: the confidence, and whether it is better
    faults: int  # pairs of buildings that newly overlap, or have a slit along a wall that they shared
    decisions_per_1000: int

    @property
    def cells(self) -> list[float | str]:
        return [
            *self.ious,
            str(len(self.confidences)),
            str(sum(each >= SURE for each in self.confidences)),
            percent([is_better for chance, is_better in self.outcomes if chance >= SURE]),
            percent([is_better for chance, is_better in self.outcomes if chance < SURE]),
            str(self.faults),
        ]


def mended(task: Task) -> Mended:
    run = register(replace(task, settings=MENDING))
    truth = task.truth
    moved = read_layer(run, "buildings", truth.crs).shapes

    def exported(least: float) -> Shapes:
        api.export(run, out=scratch_file("mended.gpkg"), accept_above=0, accept_shapes_above=least)
        return read_layer(scratch_file("mended.gpkg"), crs=truth.crs).shapes

    reshaped = exported(0)
    review = Review(run)
    bids = list(moved)
    proposed = {
        bids[each.building - 1]: each.confidence or 0 for each in review.groups.values() if each.change
    }
    outcomes = [
        (chance, iou(reshaped[bid], truth.shapes[bid]) > iou(moved[bid], truth.shapes[bid]))
        for bid, chance in proposed.items()
        if bid in truth.shapes and truth.fields[bid]["scored"]
    ]
    return Mended(
        tuple(mean_iou_of(truth, each) for each in (moved, reshaped, exported(SURE))),
        list(proposed.values()),
        outcomes,
        _faults(moved, reshaped, truth.units_per_metre),
        round(1000 * decision_count(review) / review.tally.buildings()),
    )


@cache
def held_out(task: Task) -> Mended:
    with weights_without(task.scene), shapes_without(task.scene):
        return mended(task)


def real(_: Sequence[int]) -> None:
    tasks = {f"`{scene}`": Task(scene) for scene in ALL_REAL_SCENES}
    for scene, name in itertools.product(TOKYO, ("blurred", "with trees")):
        tasks[f"`{scene}`, {name}"] = Task(scene, rasters=(degraded(scene, name),))
    for scene in ("berlin", "minimes"):
        tasks[f"`{scene}`, orthophoto"] = Task(scene, rasters=("ortho.tif",))
        tasks[f"`{scene}`, both"] = Task(scene, rasters=("dsm.tif", "ortho.tif"))
    rows = (
        [name, *held_out(task).cells, str(held_out(task).decisions_per_1000)] for name, task in tasks.items()
    )
    print_table("Shapes on real errors, held out", ["scene", *HEADER, "decisions per 1,000"], rows)


def planted(seeds: Sequence[int]) -> None:
    scenes = (*DSM_SCENES, *PHOTO_SCENES[1:])
    rows = ([f"`{scene}`", *held_out(Task(scene, "sketched", seeds[0])).cells] for scene in scenes)
    print_table("Shapes of sketched outlines, held out, first seed", ["scene", *HEADER], rows)
    all_scenes = dict.fromkeys((*DSM_SCENES, *PHOTO_SCENES, *ALL_REAL_SCENES))
    rows = ([f"`{scene}`", *held_out(Task(scene, "aligned", seeds[0])).cells] for scene in all_scenes)
    print_table("Shapes of true outlines, held out", ["scene", *HEADER], rows)


def expected_ious(_: Sequence[int]) -> None:
    rows = []
    for scene in ALL_REAL_SCENES:
        fits, ious = np.array(
            [(each.fit, each.iou) for each in held_out_trial(Task(scene)).buildings if each.is_scored]
        ).T
        rows.append(
            [
                f"`{scene}`",
                fits.mean(),
                ious.mean(),
                np.abs(fits - ious).mean(),
                np.corrcoef(fits, ious)[0, 1],
            ]
        )
    print_table(
        "`fit` against the true IoU, held out",
        ["scene", "mean fit", "mean IoU", "mean error", "correlation"],
        rows,
    )


def new_buildings(_: Sequence[int]) -> None:
    """Those that OpenStreetMap really lacked."""
    rows = []
    for scene in ("banepa", "tokyo_togoshi"):
        with weights_without(scene), shapes_without(scene):
            run = register(Task(scene, settings=api.Settings(find_changes=True, refine_edges=True)))
        truth = truth_of(scene)
        states: list[GroupState] = [each for each in Review(run).groups.values() if each.change]
        outlines = read_layer(run, "proposals", truth.crs).shapes.values()
        found = [
            (state.confidence or 0, best_iou(shape, truth.shapes.values()))
            for state, shape in zip(states, outlines)
            if state.change == "new"
        ]
        for name, ious in (
            ("sure", [i for c, i in found if c >= SURE]),
            ("others", [i for c, i in found if c < SURE]),
        ):
            reaching = (percent([each >= least for each in ious]) for least in (SAME_BUILDING_IOU, 0.75))
            rows.append([f"`{scene}`, {name}", *reaching])
    print_table(
        "New buildings against one true building, held out", ["scene", "IoU of 0.5", "IoU of 0.75"], rows
    )


def cost(_: Sequence[int]) -> None:
    """Processor time, the best of three."""
    rows = []
    for task in (Task("tokyo_togoshi"), Task("banepa"), Task("minimes", rasters=("dsm.tif", "ortho.tif"))):
        with opened_rasters(**task.raster_files) as rasters:
            scene = Scene.of(read_vector(register(task)), rasters)
            outlines = Outlines.of(scene.covered)
            marking_s = []
            for _round in range(3):
                started = time.process_time()
                Fitter(scene.dsm, scene.image).marks(outlines, np.arange(len(scene.covered)))
                marking_s.append(time.process_time() - started)
            started = time.process_time()
            shape_candidates(scene, Known(scene.covered), SILENT)
            seconds = min(marking_s), time.process_time() - started
        name = f"`{task.scene}`, {' and '.join(task.raster_files)}"
        rows.append([name, *(f"{1000 * each / len(scene.covered):.1f}" for each in seconds)])
    print_table("Milliseconds a building", ["scene", "marking its roof", "proposing its shape"], rows)


def _faults(before: Shapes, after: Shapes, units_per_metre: float) -> int:
    """Slits are measured in the layer's units, which are about metres."""
    old = list(before.values())
    new = list(after.values())
    faults = 0
    for one, other in box_pairs(np.array([each.bounds for each in new]), TOUCHING_M).tolist():
        if new[one].equals(old[one]) and new[other].equals(old[other]):
            continue
        overlap = new[one].intersection(new[other]).area - old[one].intersection(old[other]).area
        is_shared = old[one].distance(old[other]) < TOUCHING_M
        slit = slits(new[one], new[other]).area - slits(old[one], old[other]).area if is_shared else 0
        faults += max(overlap / FAULT_M2, slit / (2 * MOST_SLIT_M2)) > units_per_metre**2
    return faults
