"""What a run learns from a simulated analyst, who corrects its most doubtful groups from the truth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from shapely import affinity

from footprint_aligner import api
from footprint_aligner.core.data.pose import Pose, followed_by
from footprint_aligner.core.review.refit import refit
from footprint_aligner.core.review.review import Review

from .layers import read_layer
from .real import TASKS
from .scenes import Task, register
from .scoring import mean_iou_of
from .tables import print_table

CORRECTED = 30  # groups, or a third of those that have a truth if that is fewer
LEAN_M = (1.5, -1.0)


@dataclass(frozen=True)
class Lesson:
    corrected: int
    moved: int
    iou_before: float  # of the buildings that were not corrected
    iou_after: float


def learning(seeds: Sequence[int]) -> None:
    lessons = {name: [lesson(task)] for name, task in TASKS.items()}
    lessons["`banepa`, simulated lean"] = [lesson(Task("banepa"), LEAN_M)]
    for scene in ("ann_arbor", "banepa"):
        lessons[f"`{scene}`, maximum shift 2 m"] = [lesson(Task(scene, settings=api.Settings(max_shift_m=2)))]
    for scene, case in (
        ("guldheden", "scatter"),
        ("guldheden", "drift"),
        ("berlin", "drift"),
        ("berlin", "scatter"),
    ):
        lessons[f"`{scene}`, {case}"] = [lesson(Task(scene, case, seed)) for seed in seeds]
    rows = []
    for name, found in lessons.items():
        corrected, moved, before, after = np.mean([list(vars(each).values()) for each in found], axis=0)
        rows.append([name, f"{corrected:.0f}", f"{moved:.0f}", float(before), float(after)])
    header = ["scene", "groups corrected", "groups refitted", "others' IoU before", "after"]
    print_table("Refitting to a simulated analyst's corrections", header, rows)


def lesson(task: Task, lean_m: tuple[float, float] = (0, 0)) -> Lesson:
    """With a lean, every building truly stands that far from where the raster shows it."""
    run = register(task)
    review = Review(run)
    offset = np.multiply(lean_m, task.truth.units_per_metre)
    truth = replace(
        task.truth, shapes={i: affinity.translate(s, *offset) for i, s in task.truth.shapes.items()}
    )
    placed = read_layer(run, "buildings", truth.crs)
    scored: dict[int, list[int]] = {}
    for bid, fields in placed.fields.items():
        if bid in truth.shapes and truth.fields[bid]["scored"]:
            scored.setdefault(fields["group_id"], []).append(bid)
    by_doubt = sorted(scored, key=lambda group_id: review.groups[group_id].doubt_rank)
    count = min(CORRECTED, len(scored) // 3)
    for group_id in by_doubt[:count]:
        errors = [
            np.subtract(truth.shapes[bid].centroid.coords[0], placed.shapes[bid].centroid.coords[0])
            for bid in scored[group_id]
        ]
        correction = Pose(*(np.median(errors, axis=0) / truth.units_per_metre).tolist())
        review.move(group_id, followed_by(review.groups[group_id].pose, correction))
    others = {bid: truth.shapes[bid] for group_id in by_doubt[count:] for bid in scored[group_id]}
    rest = replace(truth, shapes=others)
    before = _iou(rest, run)
    moved = len(refit(review).moves_m)
    return Lesson(count, moved, before, _iou(rest, run))


def _iou(truth: Any, run: Path) -> float:
    return mean_iou_of(truth, read_layer(run, "buildings", truth.crs).shapes)
