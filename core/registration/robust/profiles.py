"""What the raster shows across each side of each block, near the place that the coarse search chose."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...data.group import Group
from ...data.pose import Pose
from ...data.shift_grid import ShiftGrid
from ...evidence.cues import PROFILE_MARGIN_M, Cues
from ...evidence.cues import PROFILE_STEP_M as STEP_M
from ...evidence.reading import reader_across
from ...evidence.sides import Sides
from ...lazy import lazy

FINE = ShiftGrid(1.0, 1, STEP_M)  # with its margin, shifts of up to 2 m each way from the coarse one
EDGES_M = np.arange(-2.5, 3.5 + STEP_M / 2, STEP_M)  # how far outside its side an edge may appear
MOVE_STEPS = math.ceil(FINE.radius * math.sqrt(2))  # how far a fine shift can move a side outward
MOVES = 2 * MOVE_STEPS + 1
TURNS = np.linspace(-1, 1, 5)  # of the widest turn that is tried
MOST_TURN_DEG = 3.6
MOST_SWING_M = 1.5  # of the farthest corner, under that turn
STAGGERS = 4


@dataclass(frozen=True)
class BlockProfiles:
    log_odds: np.ndarray  # (turn, side, step): of an edge at each step outward
    normals: np.ndarray  # (side, 2)
    lengths_m: np.ndarray  # (side,)
    turn_deg: float  # the widest that was tried

    @classmethod
    def of(cls, cues: Cues, block: Group, sides: Sides, start: Pose) -> BlockProfiles:
        walls = sides.walls.moved(block.pivot, start)
        steps = len(EDGES_M) + 2 * MOVE_STEPS
        spare = round((MOST_SWING_M + PROFILE_MARGIN_M) / STEP_M) + 2
        distances_m = EDGES_M[0] + STEP_M * (np.arange(steps + 2 * spare) - MOVE_STEPS - spare)
        east, north = walls.normals.T
        # Interpolating blurs a profile. Were the steps not staggered, the middle turn alone would escape it.
        stagger = np.arange(len(walls)) % STAGGERS / STAGGERS
        read = reader_across(cues, replace(walls, points=walls.at(STEP_M * stagger[:, None])), distances_m)
        per_point = cues.profile(read, east[:, None].astype(np.float32), north[:, None].astype(np.float32))
        turn_deg = min(MOST_TURN_DEG, math.degrees(MOST_SWING_M / block.radius_m))
        x, y = (walls.points - block.pivot - start[:2]).T
        swings = math.radians(turn_deg) * (x * north - y * east) / STEP_M
        first, share = np.divmod(spare - stagger[:, None] + np.outer(swings, TURNS), 1)
        runs = sliding_window_view(per_point, steps, axis=1)
        points = np.arange(len(walls))[:, None]
        below = runs[points, first.astype(np.intp)]
        above = runs[points, first.astype(np.intp) + 1]
        turned = below + (above - below) * share[..., None].astype(np.float32)
        log_odds = sides.means(turned) * sides.weights[:, None, None]
        normals = sides.means(walls.normals)
        normals /= np.hypot(*normals.T)[:, None]
        return cls(log_odds.transpose(1, 0, 2), normals, sides.lengths_m, turn_deg)


@dataclass(frozen=True)
class Profiles:
    """Of many blocks, side after side. Fine shifts are numbered as in a flattened `FINE`."""

    blocks: Sequence[BlockProfiles]

    @lazy
    def owners(self) -> np.ndarray:
        """(side,): the position of each side's block."""
        return np.repeat(np.arange(len(self.blocks)), [len(each.normals) for each in self.blocks])

    @lazy
    def starts(self) -> np.ndarray:
        """(block,): the first side of each."""
        return np.searchsorted(self.owners, np.arange(len(self.blocks)))

    @lazy
    def normals(self) -> np.ndarray:
        return np.concatenate([each.normals for each in self.blocks])

    @lazy
    def lengths_m(self) -> np.ndarray:
        return np.concatenate([each.lengths_m for each in self.blocks])

    @lazy
    def peaks(self) -> np.ndarray:
        """(side,): the log odds of the clearest edge."""
        return np.concatenate([each.log_odds.max(axis=(0, 2)) for each in self.blocks])

    @lazy
    def odds(self) -> np.ndarray:
        """(turn, side, step), as a share of each side's highest."""
        log_odds = np.concatenate([each.log_odds for each in self.blocks], axis=1)
        return np.exp(np.maximum(log_odds - self.peaks[:, None], -50))

    @lazy
    def mean_odds(self) -> np.ndarray:
        """(side, 1): what a side is worth if its edge may be anywhere."""
        return self.odds.mean(axis=(0, 2))[:, None]

    def near_each_move(self, turns: np.ndarray) -> np.ndarray:
        """(side, move, edge): the odds around a side that has moved outward, at each block's turn."""
        odds = self.odds[turns[self.owners], np.arange(len(self.owners))]
        return sliding_window_view(odds, len(EDGES_M), axis=1)

    def per_block(self, values: np.ndarray) -> np.ndarray:
        """Sums of (side, ...) values."""
        return np.add.reduceat(values, self.starts)

    def per_shift(self, values: np.ndarray) -> np.ndarray:
        """(side, move) values as (side, shift)."""
        below, share = self._moves
        flat = values.ravel()
        low = flat.take(below)
        return low + share * (flat[1:].take(below) - low)

    def per_move(self, chances: np.ndarray) -> np.ndarray:
        """(block, shift) chances as (side, move)."""
        below, share = self._moves
        own = chances[self.owners]
        size = len(own) * MOVES
        upper = own * share
        counts = np.bincount(below.ravel(), (own - upper).ravel(), size)
        counts[1:] += np.bincount(below.ravel(), upper.ravel(), size)[:-1]
        return counts.reshape(-1, MOVES)

    @lazy
    def _moves(self) -> tuple[np.ndarray, np.ndarray]:
        """(side, shift): the move below each shift, as a flat index, and the share of a step beyond it."""
        steps = self.normals @ FINE.shifts_m.reshape(-1, 2).T / STEP_M + MOVE_STEPS
        below = steps.astype(np.intp)
        share = (steps - below).astype(np.float32)
        return below + MOVES * np.arange(len(below))[:, None], share
