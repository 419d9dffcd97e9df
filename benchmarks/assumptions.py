"""Whether sure still means right in the situations that break an assumption, and what `auto` recovers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from statistics import mean
from typing import Callable

from shapely import affinity
from shapely.ops import unary_union

from footprint_aligner.api import Settings

from .accuracy import BLOCK_CASES, BLOCK_SCENES
from .fit import held_out_trial
from .layers import read_layer
from .scenes import ALL_REAL_SCENES, CASES, DSM_SCENES, Building, Task, Trial, register, trial
from .scoring import mean_iou_of
from .situations import LIDAR_SCENES, SITUATIONS, parts_that_left, situation, tasks_of
from .sketching import TOUCHING_M, sets_within
from .tables import print_table
from .trust import is_sure, percent

AUTOMATIC = Settings(max_shift_m="auto")
FITTED_ON = ("few", "seams", "fifth beyond", "scaled", "foreign")  # so they are reported held out


def situations(seeds: Sequence[int]) -> None:
    rows = []
    for name in SITUATIONS:
        tasks = tasks_of(name, tuple(seeds[:1] if name == "grey" else seeds))  # which draws nothing
        by_scene = _scored_by_scene(tasks, held_out_trial if name in FITTED_ON else trial)
        pooled = [each for buildings in by_scene.values() for each in buildings]
        wrong = {
            scene: [each.error_m > 2 for each in own if is_sure(each)] for scene, own in by_scene.items()
        }
        worst = max(wrong, key=lambda scene: mean(wrong[scene] or [0]))
        all_wrong = [each for own in wrong.values() for each in own]
        worst_cell = f"`{worst}`, {percent(wrong[worst])}" if any(all_wrong) else ""
        rows.append([name, len(by_scene), percent(map(is_sure, pooled)), percent(all_wrong), worst_cell])
    print_table(
        "Broken assumptions", ["situation", "scenes", "sure", "of those, over 2 m off", "worst scene"], rows
    )
    left = [each for task in tasks_of("parts", tuple(seeds[:1])) for each in parts_that_left(register(task))]
    print_table("Parts", ["that left their outline"], [[percent(left)]])


def automatic(seeds: Sequence[int]) -> None:
    rows = []
    for name in ("far", "turned", "scaled"):
        by_scene = [[situation(name, scene, seed) for seed in seeds] for scene in LIDAR_SCENES]
        ious = [mean(trial(replace(task, settings=AUTOMATIC)).iou for task in tasks) for tasks in by_scene]
        rows.append([name, *ious, mean(ious)])
    bounds = [
        mean(_rigid_bound(situation("scaled", scene, seed)) for seed in seeds) for scene in LIDAR_SCENES
    ]
    rows.append(["scaled, each block centred on its truth", *bounds, mean(bounds)])
    print_table("Mean IoU with `auto`", ["situation", *LIDAR_SCENES, "mean"], rows)

    tasks = [Task(scene) for scene in ALL_REAL_SCENES]
    tasks += [Task(scene, case, seeds[0]) for scene in DSM_SCENES for case in CASES]
    tasks += [Task(scene, case, seeds[0]) for scene in BLOCK_SCENES[:-1] for case in BLOCK_CASES]
    gains = [trial(replace(task, settings=AUTOMATIC)).iou - trial(task).iou for task in tasks]
    print_table(
        "`auto` against 10 m", ["cases", "least gain", "most"], [[len(gains), min(gains), max(gains)]]
    )


def _scored_by_scene(tasks: Sequence[Task], run: Callable[[Task], Trial]) -> dict[str, list[Building]]:
    by_scene: dict[str, list[Building]] = {}
    for task in tasks:
        by_scene.setdefault(task.scene, []).extend(each for each in run(task).buildings if each.is_scored)
    return by_scene


def _rigid_bound(task: Task) -> float:
    """The mean IoU if each block kept its size, and its centroid were moved onto the true one."""
    truth = task.truth
    given = read_layer(task.footprints).shapes
    centred = {}
    for bids in sets_within(truth, TOUCHING_M):
        true, drawn = (
            unary_union([shapes[bid] for bid in bids]).centroid for shapes in (truth.shapes, given)
        )
        centred.update(
            {bid: affinity.translate(given[bid], true.x - drawn.x, true.y - drawn.y) for bid in bids}
        )
    return mean_iou_of(truth, centred)
