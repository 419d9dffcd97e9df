"""The results of all districts, put together. What is bulky waits on disk."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..data.frame import Projection
from ..data.result import Fits, Flag
from ..execution.batches import OnDemand, batches
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..execution.spool import Spool
from .blocks import Blocks, Bundle
from .placed import Diagnosis, Placed

BLOCKS_PER_JOB = 500  # whose outlines are made together


class SceneResults:
    """Until a block is added, it counts as off the raster."""

    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self.outlines = Spool(len(blocks))  # as they were given
        self.diagnoses: list[Diagnosis] = []  # of each district
        self.forget_poses(np.zeros(len(blocks), bool))

    def forget_poses(self, is_at_limit: np.ndarray) -> None:
        blocks = self.blocks
        self.fits = Fits.unmoved(blocks.pivots, Flag.OUTSIDE, confidence=0.0)
        self.fits.flags[is_at_limit] = Flag.AT_LIMIT.value
        self.buildings = self.fits[blocks.block_of]
        self.scores = np.full((len(blocks), 2), np.nan)
        self.neighbours_m = np.full((len(blocks), 2), np.nan)
        self.shortfalls = Spool(len(blocks))
        self.step_m = math.nan

    def add(self, numbers: np.ndarray, placed: Placed) -> None:
        """The first blocks of `placed` have these numbers. Any others are witnesses."""
        own = slice(len(numbers))
        self.fits[numbers] = placed.blocks[own]
        footprints = self.blocks.footprints.members(numbers)
        self.buildings[footprints] = self.fits[self.blocks.block_of[footprints]]  # which the riders keep
        members = self.blocks.members(numbers)
        self.buildings[members] = placed.buildings[: len(members)]
        self.scores[numbers] = placed.scores[own]
        self.neighbours_m[numbers] = placed.neighbours_m[own]
        self.shortfalls.put(numbers, [each.tobytes() for each in placed.shortfalls[own]])
        self.step_m = placed.step_m
        self.outlines.put(numbers, placed.outlines[own])
        self.diagnoses.append(placed.diagnosis)

    def add_unplaced(
        self, numbers: np.ndarray, projection: Projection, runner: Runner, progress: Progress
    ) -> None:
        parts = [numbers[batch] for batch in batches(len(numbers), BLOCKS_PER_JOB)]
        jobs = OnDemand[Bundle](self.blocks.bundle, parts)
        for part, outlines in zip(parts, runner.results(partial(_outlines, projection), jobs, progress)):
            self.outlines.put(part, outlines)


def _outlines(projection: Projection, bundle: Bundle, _: Progress) -> list[bytes]:
    return [block.outline.wkb for block in bundle.opened(projection)]
