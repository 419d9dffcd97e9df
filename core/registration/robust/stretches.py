"""A group's walls cut into short stretches, each scored for every shift.

Any set of blocks, at any small angle, is then a sum of shifted stretches, with no more reading.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import logsumexp

from ...data.group import Group
from ...data.pose import Pose, displacement
from ...data.shift_grid import ShiftGrid
from ...evidence.cues import Cues
from ...evidence.reading import reader_at
from ...evidence.shift_scores import shift_scores
from ...evidence.walls import Walls
from ...lazy import lazy
from ...progress import Progress

STRETCH_M = 25.0  # over this distance, a turn of a few degrees is as good as a shift
TURN_STEP_M = 1.0  # between the angles tried, at the farthest corner
SMALL_BLOCK_STRETCHES = 3  # a block of no more is too small for a turn of its own to matter
MAX_TURN_STEPS = 15
TURN_SPREAD_DEG = 1.5
LUCK = 2.0  # support, per unit of weight, that speaks neither for a building nor against


@dataclass(frozen=True)
class Stretches:
    walls: Walls  # stretch after stretch
    numbers: np.ndarray  # the stretch of each point
    blocks: np.ndarray  # of each stretch
    centres: np.ndarray
    weights: np.ndarray  # per block: of the walls that have data, and of all

    @classmethod
    def of(cls, group: Group, cues: Cues) -> Stretches:
        walls = Walls.of(group)
        blocks, arms = np.array(group.blocks)[walls.owners], walls.points - group.pivot
        is_seen = ~np.isnan(reader_at(cues, walls)(cues.window.values, 0))
        weights = [np.bincount(blocks, walls.weights * each, max(group.blocks) + 1) for each in (is_seen, 1)]
        east, north = np.rint(arms.T / STRETCH_M + 1e-6).astype(np.int64) + 2**15
        _, firsts, numbers = np.unique(
            (blocks << 32) + (east << 16) + north, return_index=True, return_inverse=True
        )
        centres = np.array([np.bincount(numbers, axis) for axis in arms.T]).T / np.bincount(numbers)[:, None]
        order = np.argsort(numbers, kind="stable")
        return cls(walls[order], numbers[order], blocks[firsts], group.pivot + centres, np.array(weights))


@dataclass(frozen=True)
class ScoredStretches:
    grid: ShiftGrid
    stretches: Stretches
    shift_scores: np.ndarray

    @classmethod
    def of(cls, group: Group, cues: Cues, grid: ShiftGrid, progress: Progress) -> ScoredStretches:
        stretches = Stretches.of(group, cues)
        return cls(grid, stretches, shift_scores(cues, stretches.walls, stretches.numbers, grid, progress))

    def scores(
        self, blocks: np.ndarray, group: Group, max_rotation_deg: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each shift of these blocks together, the score at the best angle, and that angle."""
        chosen, angles = self._of(blocks), self._angles(group.radius_m, max_rotation_deg)
        volume = np.array([self._turned(chosen, group.pivot, angle).sum(axis=0) for angle in angles])
        volume -= 0.5 * (angles[:, None, None] / TURN_SPREAD_DEG) ** 2
        return volume.max(axis=0), angles[volume.argmax(axis=0)]

    def fit_alone(self, group: Group, max_rotation_deg: float) -> np.ndarray:
        """The log likelihood of each block if it has a pose of its own, wherever that is."""
        blocks = np.arange(max(group.blocks) + 1)
        scores, counts = (
            self._per_block(blocks, self.shift_scores),
            np.bincount(self.stretches.blocks, minlength=len(blocks)),
        )
        for block in blocks[counts > SMALL_BLOCK_STRETCHES, None]:
            scores[block] = self.scores(block, group.of_blocks(block), max_rotation_deg)[0]
        odds = scores[:, self.grid.allowed] - LUCK * self.stretches.weights[0][:, None]
        return np.logaddexp(logsumexp(odds, axis=1) - math.log(odds.shape[1]), 0)

    def block_likelihoods(self, blocks: np.ndarray, pivot: np.ndarray, angle_deg: float) -> np.ndarray:
        """The log likelihood of each block, for each shift of a group that is turned about `pivot`."""
        scores = self._per_block(blocks, self._turned(self._of(blocks), pivot, angle_deg))
        odds = scores - LUCK * self.stretches.weights[0, blocks, None, None].astype(np.float32)
        return np.maximum(odds, 0) + np.log1p(np.exp(-np.abs(odds)))

    def _of(self, blocks: np.ndarray) -> np.ndarray:
        is_chosen = np.zeros(self.stretches.weights.shape[1], bool)
        is_chosen[blocks] = True
        return np.flatnonzero(is_chosen[self.stretches.blocks])

    def _per_block(self, blocks: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Sums of the scores of these blocks' stretches. `blocks` rise, and one may have none."""
        ends = np.searchsorted(self.stretches.blocks[self._of(blocks)], blocks, "right").tolist()
        return np.array([scores[start:end].sum(axis=0) for start, end in zip([0, *ends], ends)])

    def _angles(self, radius_m: float, max_rotation_deg: float) -> np.ndarray:
        count = min(
            int(radius_m * math.radians(max_rotation_deg) / max(TURN_STEP_M, self.grid.step_m)),
            MAX_TURN_STEPS,
        )
        return np.arange(-count, count + 1) * max_rotation_deg / max(count, 1)

    def _turned(self, chosen: np.ndarray, pivot: np.ndarray, angle_deg: float) -> np.ndarray:
        """The stretches' scores, indexed by the group's shift when the group is turned as well."""
        if not angle_deg:
            return self.shift_scores[chosen]
        steps = np.rint(
            displacement(self.stretches.centres[chosen] - pivot, Pose(0, 0, angle_deg)) / self.grid.step_m
        )
        east, north = np.minimum(
            np.maximum(steps.astype(np.intp) + self.grid.radius, 0), 2 * self.grid.radius
        ).T
        return self._squares[chosen, north, east]

    @lazy
    def _squares(self) -> np.ndarray:
        """Every shifted copy of each stretch's scores. Past the grid's rim, its last values repeat."""
        rim, side = self.grid.radius, len(self.grid.axis_m)
        return sliding_window_view(
            np.pad(self.shift_scores, [(0, 0), (rim, rim), (rim, rim)], "edge"), (side, side), axis=(1, 2)
        )
