"""The default method. docs/methods.md explains it with pictures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...data.group import Group
from ...data.pose import Pose
from ...data.result import Findings, Fit, Flag, Verdict
from ...data.scene import Scene
from ...data.settings import Settings
from ...data.shift_grid import ShiftGrid
from ...evidence.cues import Remembered
from ...evidence.photo import PhotoSource
from ...evidence.sources import cue_sources
from ...execution.runner import TileRunner
from ...progress import Progress
from .consensus import find_consensus
from .far_offset import advice, find_far_offset
from .fusion import Agreement
from .stages import Stages, SurveyedTile


def fit_robust(
    groups: Sequence[Group], scene: Scene, settings: Settings, runner: TileRunner, progress: Progress
) -> Findings:
    sources = cue_sources(scene.dsm, scene.image)
    stages = Stages(
        [Remembered(sources[0])],
        settings,
        ShiftGrid.reaching(settings.max_shift_m, sources[0].pixel_m),
        runner,
    )
    surveyed = 0.55 / len(sources)  # of the progress
    tiles = stages.survey(groups, progress.part(0, surveyed))
    if far_offset := find_far_offset(tiles, stages, progress.part(surveyed, surveyed)):
        fits = [Fit(group, Pose(), Verdict(Flag.AT_LIMIT, 0.0)) for group in groups]  # all in reach is wrong
        return Findings(fits, far_offset, [advice(far_offset, settings)])
    warnings: list[str] = []
    if len(sources) > 1 and isinstance(photo := sources[1], PhotoSource):
        tiles, stages, warnings = _with_photo(tiles, stages, photo, progress.part(surveyed, 0.55))
    consensus = find_consensus(
        [pair for tile in tiles for pair in tile.surveyed], stages.grid, progress.part(0.55, 0.6)
    )
    fits, offset = stages.settle(tiles, consensus, progress.part(0.6, 1)), consensus.scene_offset
    if offset and offset.shift_m > 0.9 * settings.max_shift_m:
        warnings.append(advice(offset, settings))
    return Findings(fits, offset, warnings)


def _with_photo(
    tiles: list[SurveyedTile], stages: Stages, photo: PhotoSource, progress: Progress
) -> tuple[list[SurveyedTile], Stages, list[str]]:
    """The DSM's surveys with the photo's opinion worked in, and stages that can read both."""
    grid, photo_grid = stages.grid, ShiftGrid.reaching(stages.settings.max_shift_m, photo.pixel_m)
    opinions = replace(stages, sources=[photo], grid=photo_grid).second_opinion(tiles, progress)
    heights = [survey for tile in tiles for _, survey in tile.surveyed]
    agreement = Agreement.between(heights, grid, [each for tile in opinions for each in tile], photo_grid)
    fused = [
        replace(
            tile,
            surveyed=[
                (group, agreement.fused(survey, grid, other, photo_grid))
                for (group, survey), other in zip(tile.surveyed, others)
            ],
        )
        for tile, others in zip(tiles, opinions)
    ]
    return (
        fused,
        replace(stages, sources=[*stages.sources, replace(photo, offset_m=agreement.offset_m)]),
        agreement.warnings,
    )
