"""Diagnosing a scene that is off by more than the maximum shift."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ...data.pose import Pose
from ...data.settings import Settings
from ...data.shift_grid import MARGIN_M, ShiftGrid
from ...execution.runner import TileRunner
from ...progress import Progress
from .consensus import find_consensus
from .stages import Stages, SurveyedTile
from .survey import Survey

HEALTHY_SUPPORT = 7.0  # per unit of weight; walls in their right place reach 8 to 15, and lucky ones 3 to 6
REACH_FACTOR = 4
REACH_M = (50.0, 150.0)
SAMPLE_TILES = 3
SAMPLE_GROUPS = 30  # per tile
BETTER_BY = 1.25  # how much more support the far offset must have than whatever is near
MIN_WEIGHT = 6.0  # a few houses can be matched somewhere by chance


def find_far_offset(tiles: Sequence[SurveyedTile], stages: Stages, progress: Progress) -> Pose | None:
    """If little fits within the maximum shift, look much farther with a sample of the groups."""
    if mean_support([survey for tile in tiles for _, survey in tile.surveyed]) > HEALTHY_SUPPORT:
        return None
    fullest = sorted(tiles, key=lambda tile: -sum(survey.weight for _, survey in tile.surveyed))[
        :SAMPLE_TILES
    ]
    sample = [
        pair
        for tile in fullest
        for pair in sorted(tile.surveyed, key=lambda pair: -pair[1].weight)[:SAMPLE_GROUPS]
    ]
    if sum(survey.weight for _, survey in sample) < MIN_WEIGHT:
        return None
    max_shift_m = stages.settings.max_shift_m
    grid = ShiftGrid.reaching(
        min(max(REACH_FACTOR * max_shift_m, REACH_M[0]), REACH_M[1]), stages.sources[0].pixel_m
    )
    wide = replace(stages, grid=grid, runner=TileRunner(stages.runner.threads))
    surveyed = [
        pair for tile in wide.survey([group for group, _ in sample], progress) for pair in tile.surveyed
    ]
    offset = find_consensus(surveyed, grid, progress.part(1, 1)).scene_offset
    is_better = mean_support([s for _, s in surveyed]) > BETTER_BY * mean_support([s for _, s in sample])
    return offset if offset and is_better and offset.shift_m > max_shift_m + MARGIN_M else None


def mean_support(surveys: Sequence[Survey]) -> float:
    return sum(survey.support for survey in surveys) / (sum(survey.weight for survey in surveys) + 1e-9)


def advice(offset: Pose, settings: Settings) -> str:
    value = min(5 * math.ceil((offset.shift_m + 4) / 5), 100)
    relation = "more than" if offset.shift_m > settings.max_shift_m else "close to"
    return (
        f"The footprints lie about {offset.shift_m:.0f} m from their buildings, {relation} the maximum shift "
        f"of {settings.max_shift_m:g} m. Run again with a maximum shift of {value} m."
    )
