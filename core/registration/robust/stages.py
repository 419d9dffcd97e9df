"""The two passes of the robust method over the raster, a tile at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...data.group import Group
from ...data.result import Fit
from ...data.settings import Settings
from ...data.shift_grid import ShiftGrid
from ...evidence.cues import CueSource
from ...evidence.walls import Walls
from ...execution import runner as tiling
from ...execution.runner import TileRunner
from ...geometry import Bounds, grow
from ...progress import Progress
from ...tiles import bounds_of, tiles_of
from .belief import Belief
from .consensus import Consensus
from .judge import Judgement, fit_of, judge
from .settle import settle
from .stretches import ScoredStretches
from .survey import Survey, survey_group, survey_whole

CUE_MARGIN_M = 3.0  # cues are read up to this far from a wall


@dataclass(frozen=True)
class SurveyedTile:
    bounds: Bounds
    surveyed: Sequence[tuple[Group, Survey]]


@dataclass(frozen=True)
class Stages:
    sources: Sequence[CueSource]  # the first is the one to survey
    settings: Settings
    grid: ShiftGrid
    runner: TileRunner

    def survey(self, groups: Sequence[Group], progress: Progress) -> list[SurveyedTile]:
        margin_m = self.grid.axis_m[-1] + CUE_MARGIN_M
        tiles = [
            (bounds_of(tile, margin_m), tile)
            for tile in tiles_of(groups, np.array([group.pivot for group in groups]), tiling.TILE_M)
        ]
        work = partial(_survey_tile, self.sources[0], self.settings, self.grid)
        results = self.runner.map("survey", work, tiles, Survey, progress)
        return [
            SurveyedTile(bounds, [(tile[each.position].of_blocks(each.blocks), each) for each in surveys])
            for (bounds, tile), surveys in zip(tiles, results)
        ]

    def second_opinion(self, tiles: Sequence[SurveyedTile], progress: Progress) -> list[list[Survey]]:
        """Surveys of the groups as another raster has divided them."""
        jobs = [
            (grow(tile.bounds, self.grid.step_m), [group for group, _ in tile.surveyed]) for tile in tiles
        ]
        return self.runner.map(
            "opinion",
            partial(_survey_again, self.sources[0], self.settings, self.grid),
            jobs,
            Survey,
            progress,
        )

    def settle(self, tiles: Sequence[SurveyedTile], consensus: Consensus, progress: Progress) -> list[Fit]:
        ends = np.cumsum([len(tile.surveyed) for tile in tiles]).tolist()
        jobs = [(tile, consensus.of(slice(end - len(tile.surveyed), end))) for tile, end in zip(tiles, ends)]
        results = self.runner.map(
            "settle", partial(_settle_tile, self.sources, self.settings), jobs, Judgement, progress
        )
        return [
            fit_of(group, survey, judgement, self.grid)
            for tile, judgements in zip(tiles, results)
            for (group, survey), judgement in zip(tile.surveyed, judgements)
        ]


def _survey_tile(
    source: CueSource,
    settings: Settings,
    grid: ShiftGrid,
    job: tuple[Bounds, Sequence[Group]],
    progress: Progress,
) -> list[Survey]:
    bounds, groups = job
    cues, surveys = source.cues(bounds), []
    for at, group in enumerate(groups):
        surveys += survey_group(
            at, group, ScoredStretches.of(group, cues, grid, progress), settings, progress
        )
    return surveys


def _survey_again(
    source: CueSource,
    settings: Settings,
    grid: ShiftGrid,
    job: tuple[Bounds, Sequence[Group]],
    progress: Progress,
) -> list[Survey]:
    bounds, groups = job
    cues = source.cues(bounds)
    return [
        survey_whole(at, group, ScoredStretches.of(group, cues, grid, progress), settings)
        for at, group in enumerate(groups)
    ]


def _settle_tile(
    sources: Sequence[CueSource], settings: Settings, job: tuple[SurveyedTile, Consensus], progress: Progress
) -> list[Judgement]:
    tile, consensus = job
    leading, judgements = (
        {at: sources[at].cues(tile.bounds) for at in {s.source for _, s in tile.surveyed}},
        [],
    )
    for at, (group, survey) in enumerate(tile.surveyed):
        progress.check()
        cues = leading[survey.source]
        belief, walls = Belief(consensus.grid, survey, consensus.prior(at)), Walls.of(group)
        pose = settle(group, walls, belief, cues, settings, progress)
        judgements.append(judge(group, walls, belief, cues, pose, consensus.suggestion(at)))
    return judgements
