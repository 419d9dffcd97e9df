"""A group's walls cut into short stretches, each scored for every shift.

Any set of blocks, at any small angle, is then a sum of shifted stretches, with no more reading.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import logsumexp

from ..data.group import Group
from ..data.pose import Pose, displacement
from ..data.shift_grid import ShiftGrid
from ..evidence.cues import Cues
from ..evidence.reading import reader_at
from ..evidence.shift_scores import shift_scores
from ..evidence.walls import Walls
from ..progress import Progress

STRETCH_M = 25.0  # over this distance, a turn of a few degrees is as good as a shift
TURN_STEP_M = 1.0  # between the angles tried, at the farthest corner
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
        steps = group.radius_m * math.radians(max_rotation_deg) / max(TURN_STEP_M, self.grid.step_m)
        count = min(int(steps), MAX_TURN_STEPS)
        angles = np.arange(-count, count + 1) * max_rotation_deg / max(count, 1)
        volume = self._turned(blocks, group.pivot, angles)
        volume -= 0.5 * (angles[:, None, None] / TURN_SPREAD_DEG) ** 2
        return volume.max(axis=0), angles[volume.argmax(axis=0)] if count else np.zeros(volume.shape[1:])

    def fit_alone(self, group: Group, max_rotation_deg: float) -> np.ndarray:
        """The log likelihood of each block if it has a pose of its own, wherever that is."""
        blocks = np.arange(max(group.blocks) + 1)[:, None]
        scores = [
            self.scores(block, group.of_blocks(block), max_rotation_deg)[0][self.grid.allowed]
            for block in blocks
        ]
        odds = np.array(scores) - LUCK * self.stretches.weights[0][:, None]
        return np.logaddexp(logsumexp(odds, axis=1) - math.log(odds.shape[1]), 0)

    def block_likelihoods(self, blocks: np.ndarray, pivot: np.ndarray, angle_deg: float) -> np.ndarray:
        """The log likelihood of each block, for each shift of a group that is turned about `pivot`."""
        scores = np.concatenate(
            [self._turned(block, pivot, np.array([angle_deg])) for block in blocks[:, None]]
        )
        return np.logaddexp(
            scores - LUCK * self.stretches.weights[0, blocks, None, None].astype(np.float32), 0
        )

    def _turned(self, blocks: np.ndarray, pivot: np.ndarray, angles_deg: np.ndarray) -> np.ndarray:
        """The blocks' score for each angle and shift. Past the grid's rim, its last values repeat."""
        chosen = np.flatnonzero((self.stretches.blocks[:, None] == blocks).any(axis=1))
        if not angles_deg.any():
            return self.shift_scores[chosen].sum(axis=0, keepdims=True)
        poses = np.array([Pose(0, 0, angle) for angle in angles_deg])[:, None]
        steps = np.rint(
            displacement(self.stretches.centres[chosen] - pivot, poses) / self.grid.step_m
        ).astype(np.intp)
        rim, side = np.abs(steps).max(), len(self.grid.axis_m)
        repeated = np.minimum(np.maximum(np.arange(-rim, side + rim), 0), side - 1)
        padded = self.shift_scores[chosen].take(repeated, axis=1).take(repeated, axis=2)
        squares = sliding_window_view(padded, (side, side), axis=(1, 2))
        return squares[np.arange(len(chosen)), steps[..., 1] + rim, steps[..., 0] + rim].sum(axis=1)
