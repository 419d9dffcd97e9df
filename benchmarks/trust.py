"""Whether confidence and flags mean what they say, under planted errors."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from .accuracy import BLOCK_CASES, BLOCK_SCENES
from .scenes import CASES, DSM_SCENES, PHOTO_SCENES, Building, Task, trial
from .tables import print_table

BINS = (0, 0.2, 0.5, 0.8, 0.95, 1.01)


def percent(outcomes: Iterable[bool]) -> str:
    found = list(outcomes)
    return f"{100 * sum(found) / len(found):.1f}% of {len(found):,}" if found else "none"


def is_sure(building: Building) -> bool:
    return building.confidence >= 0.8


def trust(seeds: Sequence[int]) -> None:
    def pooled(scenes: Sequence[str], cases: Sequence[str]) -> list[Building]:
        tasks = [Task(scene, case, seed) for scene in scenes for case in cases for seed in seeds]
        return [building for task in tasks for building in trial(task).buildings]

    berlin = pooled(["berlin"], CASES)
    pools = {
        "Chains, on DSMs": pooled(DSM_SCENES, CASES),
        "Chains, on `berlin` alone": berlin,
        "Chains, on orthophotos": pooled(PHOTO_SCENES, CASES),
        "Blocks": pooled(BLOCK_SCENES, BLOCK_CASES),
    }
    pools = {name: [each for each in pool if each.has_place] for name, pool in pools.items()}
    rows = [
        [
            name,
            percent(map(is_sure, pool)),
            percent(each.error_m <= 2 for each in pool if is_sure(each)),
            percent(each.error_m <= each.uncertainty_m for each in pool),
        ]
        for name, pool in pools.items()
    ]
    print_table("Trust", ["displaced", "sure", "of those, within 2 m", "within `uncertainty_m`"], rows)

    everything = [*pools["Chains, on DSMs"], *pools["Chains, on orthophotos"], *pools["Blocks"]]
    rows = [
        [
            f"{low:g} to {min(high, 1):g}",
            percent(b.error_m <= 2 for b in everything if low <= b.confidence < high),
        ]
        for low, high in zip(BINS, BINS[1:])
    ]
    print_table("By confidence", ["confidence", "within 2 m"], rows)

    towers = trial(Task("tokyo_shinjuku")).buildings
    aligned = [each for scene in DSM_SCENES for each in trial(Task(scene, "aligned")).buildings]
    rows = [
        ["`berlin`: absent and `not_found`", percent(b.flag == "not_found" for b in berlin if b.is_absent)],
        ["`berlin`: scored and `not_found`", percent(b.flag == "not_found" for b in berlin if b.is_scored)],
        [
            "`tokyo_shinjuku`: scored and `not_found`",
            percent(b.flag == "not_found" for b in towers if b.is_scored),
        ],
        ["Aligned: moved at all", percent(each.shift_m > 0 for each in aligned)],
        ["Aligned: moved more than 2 m", percent(each.shift_m > 2 for each in aligned)],
    ]
    print_table("Flags", ["measure", "share"], rows)
