"""Whether confidence and flags mean what they say."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from footprint_aligner.api import Settings

from .degrade import DEGRADATIONS, LIDAR_SCENES, degraded
from .scenes import CASES, DSM_SCENES, Building, trial
from .tables import print_table

BINS = (0, 0.2, 0.5, 0.8, 0.95, 1.01)


def percent(outcomes: Iterable[bool]) -> str:
    found = list(outcomes)
    return f"{100 * sum(found) / len(found):.1f}% of {len(found):,}" if found else "none"


def confident_rows(title: str, buildings: Sequence[Building]) -> list[list[str]]:
    scored = [each for each in buildings if each.is_scored]
    return [
        [f"{title}: confidence 0.8 or more", percent(each.confidence >= 0.8 for each in scored)],
        [
            f"{title}: of those, within 2 m",
            percent(each.error_m <= 2 for each in scored if each.confidence >= 0.8),
        ],
    ]


def trust(seeds: Sequence[int]) -> None:
    def pooled(scenes: Sequence[str], degradation: str | None = None) -> list[Building]:
        runs = [(scene, case, seed) for scene in scenes for case in CASES for seed in seeds]
        trials = (
            trial(*run, Settings(), degraded(run[0], degradation) if degradation else None) for run in runs
        )
        return [building for each in trials for building in each.buildings]

    real, berlin = pooled(DSM_SCENES), pooled(["berlin"])
    simulated = [each for name in DEGRADATIONS for each in pooled(LIDAR_SCENES, name)]
    aligned = [
        each for scene in DSM_SCENES for each in trial(scene, "aligned", 1, Settings(), None).buildings
    ]
    rows = [
        *confident_rows("Real scenes", real),
        *confident_rows("`berlin` alone", berlin),
        *confident_rows("Simulated stereo", simulated),
        [
            "`berlin`: absent and `not_found`",
            percent(each.flag == "not_found" for each in berlin if each.is_absent),
        ],
        [
            "`berlin`: scored and `not_found`",
            percent(each.flag == "not_found" for each in berlin if each.is_scored),
        ],
        ["Aligned: moved more than 2 m", percent(each.shift_m > 2 for each in aligned)],
    ]
    print_table("Trust", ["measure", "share"], rows)
    rows = [
        [f"{low:g} to {min(high, 1):g}"]
        + [
            percent(b.error_m <= 2 for b in pool if b.is_scored and low <= b.confidence < high)
            for pool in (real, simulated)
        ]
        for low, high in zip(BINS, BINS[1:])
    ]
    print_table("Share within 2 m, by confidence", ["confidence", "real scenes", "simulated stereo"], rows)
