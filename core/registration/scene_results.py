"""The estimates of all districts, put together. What is bulky waits on disk."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..data.frame import Projection
from ..data.result import Fits, Flag
from ..estimate import Estimate
from ..execution.batches import OnDemand, batches
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..execution.spool import Spool
from .blocks import Bundle, SceneBlocks

BLOCKS_PER_JOB = 500  # whose outlines are made together


class SceneResults:
    """Arrays have a row per block, and mean what those of an `Estimate` do.

    Until a block is added, it counts as off the raster.
    """

    def __init__(self, blocks: SceneBlocks) -> None:
        self.blocks = blocks
        self.outlines = Spool(len(blocks))  # as they were given
        self.fits = Fits.unmoved(blocks.pivots, Flag.OUTSIDE, confidence=0.0)
        self.buildings = self.fits[blocks.block_of]  # a row per footprint
        self.parts = np.zeros(len(blocks), np.intp)
        self.starts = np.zeros((len(blocks), 3))
        self.wanted = np.full((len(blocks), 3), np.nan)
        self.scores = np.full((len(blocks), 2), np.nan)
        self.neighbours_m = np.full((len(blocks), 2), np.nan)
        self.leans_m = np.zeros(len(blocks))
        self.shortfalls = Spool(len(blocks))
        self.step_m = math.nan
        self.offsets_m: list[np.ndarray] = []  # of each district
        self.agreements: list[np.ndarray] = []  # likewise

    def add(self, numbers: np.ndarray, found: Estimate, outlines: list[bytes]) -> None:
        """The first blocks of the estimate have these numbers. Any others were only consulted."""
        own = slice(len(numbers))
        self.fits[numbers] = found.blocks[own]
        footprints = self.blocks.footprints.members(numbers)
        self.buildings[footprints] = self.fits[self.blocks.block_of[footprints]]  # which the riders keep
        members = self.blocks.members(numbers)
        self.buildings[members] = found.buildings[: len(members)]
        for name in ("parts", "starts", "wanted", "scores", "neighbours_m", "leans_m"):
            getattr(self, name)[numbers] = getattr(found, name)[own]
        self.shortfalls.put(numbers, [each.tobytes() for each in found.shortfalls[own]])
        self.step_m = found.step_m
        self.outlines.put(numbers, outlines[own])
        self.offsets_m.append(found.offsets_m)
        self.agreements.append(found.agreements)

    def add_unplaced(
        self, numbers: np.ndarray, projection: Projection, runner: Runner, progress: Progress
    ) -> None:
        parts = [numbers[batch] for batch in batches(len(numbers), BLOCKS_PER_JOB)]
        jobs = OnDemand[Bundle](self.blocks.bundle, parts)
        for part, outlines in zip(parts, runner.results(partial(_outlines, projection), jobs, progress)):
            self.outlines.put(part, outlines)


def _outlines(projection: Projection, bundle: Bundle, _: Progress) -> list[bytes]:
    return [group.outline.wkb for group in bundle.opened(projection).groups]
