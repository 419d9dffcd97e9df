"""The default method. docs/methods.md explains it with pictures."""

from __future__ import annotations

from collections.abc import Sequence

from ..data.group import Group
from ..data.pose import Pose
from ..data.result import Findings, Fit, Flag, Verdict
from ..data.settings import Settings
from ..data.shift_grid import ShiftGrid
from ..evidence.cues import CueSource
from ..progress import Progress
from .consensus import find_consensus
from .far_offset import advice, find_far_offset
from .stages import Stages
from .tiling import TileRunner


def fit_robust(
    groups: Sequence[Group], source: CueSource, settings: Settings, runner: TileRunner, progress: Progress
) -> Findings:
    grid = ShiftGrid.reaching(settings.max_shift_m, source.pixel_m)
    stages = Stages(source, settings, grid, runner)
    tiles = stages.survey(groups, progress.part(0, 0.55))
    surveyed = [pair for tile in tiles for pair in tile.surveyed]
    consensus = find_consensus(surveyed, grid, progress.part(0.55, 0.6))
    far_offset = find_far_offset(tiles, stages, progress.part(0.6, 0.61))
    if far_offset is not None:  # whatever lies within reach is the wrong building
        fits = [Fit(group, Pose(), Verdict(Flag.AT_LIMIT, 0.0)) for group in groups]
        return Findings(fits, far_offset, [advice(far_offset, settings)])
    fits = stages.settle(tiles, consensus, progress.part(0.61, 1))
    offset = consensus.scene_offset
    is_near_limit = offset is not None and offset.shift_m > 0.9 * settings.max_shift_m
    return Findings(fits, offset, [advice(offset, settings)] if offset and is_near_limit else [])
