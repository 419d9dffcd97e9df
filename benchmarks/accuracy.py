"""Mean IoU per scene and planted case."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from statistics import mean
from typing import Callable

from footprint_aligner.api import Settings

from .degrade import DEGRADATIONS, LIDAR_SCENES, degraded
from .fit import held_out_trial
from .scenes import CASES, DSM_SCENES, PHOTO_SCENES, Task, Trial, trial
from .tables import print_table

BLOCK_CASES = ("traced", "mixed", "sketched")
BLOCK_SCENES = ("delft", "business_park", "guldheden", "berlin", "kampala")
SMALL_SCENE_SEEDS = range(1, 21)  # `atlanta` has 14 scored buildings, and varies much from seed to seed


def mean_iou(task: Task, seeds: Sequence[int], run: Callable[[Task], Trial] = trial) -> float:
    return mean(run(replace(task, seed=seed)).iou for seed in seeds)


def robust(seeds: Sequence[int]) -> None:
    _print_with_held_out("Mean IoU, whole chains displaced", [*DSM_SCENES, *PHOTO_SCENES], CASES, seeds)
    _print_with_held_out("Likewise, over 20 seeds", ["atlanta"], CASES, SMALL_SCENE_SEEDS)


def blocks(seeds: Sequence[int]) -> None:
    _print_with_held_out("Mean IoU, each block displaced", BLOCK_SCENES, BLOCK_CASES, seeds)


def published(seeds: Sequence[int]) -> None:
    settings = Settings(method="published")
    rows = (
        [scene, *(mean_iou(Task(scene, case, 0, settings), seeds) for case in CASES)] for scene in DSM_SCENES
    )
    print_table("Mean IoU, published", ["scene", *CASES], rows)


def degraded_scenes(seeds: Sequence[int]) -> None:
    def cell(scene: str, name: str) -> str:
        tasks = (Task(scene, case, rasters=(degraded(scene, name),)) for case in CASES)
        return " / ".join(f"{mean_iou(task, seeds):.2f}" for task in tasks)

    rows = ([name, *(cell(scene, name) for scene in LIDAR_SCENES)] for name in DEGRADATIONS)
    print_table("Mean IoU on simulated stereo DSMs, drift / scatter", ["degradation", *LIDAR_SCENES], rows)


def _print_with_held_out(
    title: str, scenes: Sequence[str], cases: Sequence[str], seeds: Sequence[int]
) -> None:
    def cell(task: Task) -> str:
        return f"{mean_iou(task, seeds):.3f} ({mean_iou(task, seeds, held_out_trial):.3f})"

    rows = ([f"`{scene}`", *(cell(Task(scene, case)) for case in cases)] for scene in scenes)
    print_table(f"{title} (held out)", ["scene", *cases], rows)
