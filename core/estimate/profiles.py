"""What the raster shows across each side of each block, near the place that the coarse search chose."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import coo_matrix

from ..data.columns import Columns
from ..data.shift_grid import ShiftGrid
from ..evidence.cues import PROFILE_MARGIN_M, Cues
from ..evidence.cues import PROFILE_STEP_M as STEP_M
from ..evidence.reading import reader_across
from ..evidence.sides import Sides
from ..execution.batches import batches
from ..lazy import lazy
from ..maths.sets import firsts_of_runs
from .district import District

FINE = ShiftGrid(1.0, 1, STEP_M)  # with its margin, shifts of up to 2 m each way from the coarse one
EDGES_M = np.arange(-2.5, 3.5 + STEP_M / 2, STEP_M)  # how far outside its side an edge may appear
MOVE_STEPS = math.ceil(FINE.radius * math.sqrt(2))  # how far a fine shift can move a side outward
MOVES = 2 * MOVE_STEPS + 1
TURNS = np.linspace(-1, 1, 5)  # of the widest turn that is tried
MOST_TURN_DEG = 3.6  # a little beyond the usual maximum rotation, so that a peak there can be fitted
MOST_SWING_M = 1.5  # of the farthest corner, under that turn
STAGGERS = 4  # ways in which the steps of neighbouring points are offset
POINTS_PER_BATCH = 400  # stays in the processor's cache
LEAST_LOG_ODDS = -50.0  # against a side's clearest edge; any less says nothing new
_STEPS = np.arange(MOVES)[:, None] + np.arange(len(EDGES_M))  # (move, edge): where in a profile that lies


def widest_turns_deg(radii_m: np.ndarray) -> np.ndarray:
    """That are tried for blocks of these radii."""
    return np.minimum(MOST_TURN_DEG, np.degrees(MOST_SWING_M / radii_m))


@dataclass(frozen=True, eq=False)
class Profiles(Columns):
    """A row for each side, block after block. Fine shifts are numbered as in a flattened `FINE`."""

    numbers: np.ndarray  # among the district's sides
    blocks: np.ndarray  # positions in the district
    odds: np.ndarray  # (side, turn, step): of an edge at each step outward, as a share of the side's highest
    peaks: np.ndarray  # the log odds of that clearest edge
    normals: np.ndarray  # (side, 2)
    lengths_m: np.ndarray

    @classmethod
    def of(cls, cues: Cues, sides: Sides, district: District, starts: np.ndarray) -> Profiles:
        """Given (block, 3) poses for all of the district."""
        walls = sides.walls.moved(district.pivots, starts)
        steps = len(EDGES_M) + 2 * MOVE_STEPS
        spare = round((MOST_SWING_M + PROFILE_MARGIN_M) / STEP_M) + 2
        distances_m = EDGES_M[0] + STEP_M * (np.arange(steps + 2 * spare) - MOVE_STEPS - spare)
        # Interpolating blurs a profile. Were the steps not staggered, the middle turn alone would escape it.
        ranks = np.arange(len(walls)) - np.searchsorted(walls.groups, walls.groups)
        stagger = (ranks % STAGGERS / STAGGERS)[:, None]
        staggered = replace(walls, points=walls.at(STEP_M * stagger))

        # A small turn only moves each point outward, so its profile is taken from that much further along.
        x, y = (walls.points - (district.pivots + starts[:, :2])[walls.groups]).T
        east, north = walls.normals.T
        swings = (
            np.radians(widest_turns_deg(district.radii_m))[walls.groups] * (x * north - y * east) / STEP_M
        )
        firsts = spare - stagger + np.outer(swings, TURNS)
        stretches = np.empty((len(walls), len(TURNS), steps + 1), np.float32)
        for batch in batches(len(walls), POINTS_PER_BATCH):
            read = reader_across(cues, staggered[batch], distances_m)
            per_point = cues.profile(read, *walls.normals[batch].T.astype(np.float32)[:, :, None])
            stretches[batch] = _stretches(per_point, firsts[batch], steps + 1)
        log_odds = sides.means(stretches)[..., :-1]
        log_odds *= sides.weights[:, None, None]

        peaks = log_odds.max(axis=(1, 2))
        odds = np.exp(np.maximum(log_odds - peaks[:, None, None], LEAST_LOG_ODDS))
        normals = sides.means(walls.normals)
        normals /= np.hypot(*normals.T)[:, None]
        return cls(sides.numbers[sides.starts], sides.blocks, odds, peaks, normals, sides.lengths_m)

    @lazy
    def starts(self) -> np.ndarray:
        """(block,): the first side of each."""
        return firsts_of_runs(self.blocks)

    @lazy
    def owners(self) -> np.ndarray:
        """(side,): the position of its block among these."""
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self)))

    @lazy
    def mean_odds(self) -> np.ndarray:
        """(side, 1): what a side is worth if its edge may be anywhere."""
        return self.odds.mean(axis=(1, 2))[:, None]

    def at_turns(self, turns: np.ndarray) -> np.ndarray:
        """(side, step): the odds at each block's own one of `TURNS`."""
        return self.odds[np.arange(len(self)), turns[self.owners]]

    def per_block(self, values: np.ndarray) -> np.ndarray:
        """Sums of (side, ...) values."""
        return np.add.reduceat(values, self.starts)

    def per_shift(self, values: np.ndarray) -> np.ndarray:
        """(side, move) values, summed over each block's sides as (block, shift)."""
        flat = values.astype(np.float32, copy=False).ravel()
        below, above = self._moves_of_shifts
        return (below @ flat[:-1] + above @ flat[1:]).reshape(len(self.starts), -1)

    def per_move(self, chances: np.ndarray) -> np.ndarray:
        """(block, shift) chances as (side, move)."""
        flat = chances.astype(np.float32, copy=False).ravel()
        below, above = self._shifts_of_moves
        moves = np.zeros(len(self) * MOVES, np.float32)
        moves[:-1] += below @ flat
        moves[1:] += above @ flat
        return moves.reshape(len(self), -1)

    @lazy
    def _moves_of_shifts(self) -> tuple[coo_matrix, coo_matrix]:
        """(block and shift, side and move): a shift moves a side outward by an amount between two steps.

        The first matrix has the weight of the lower step. The second has the next one's, in the same place.
        """
        shifts = FINE.shifts_m.reshape(-1, 2).astype(np.float32)
        steps = self.normals.astype(np.float32) @ shifts.T / np.float32(STEP_M) + np.float32(MOVE_STEPS)
        lower = np.floor(steps)
        shares = (steps - lower).ravel()
        rows = (self.owners * len(shifts)).astype(np.int32)[:, None] + np.arange(len(shifts), dtype=np.int32)
        columns = lower.astype(np.int32) + MOVES * np.arange(len(self), dtype=np.int32)[:, None]
        places = rows.ravel(), columns.ravel()
        shape = len(self.starts) * len(shifts), len(self) * MOVES - 1
        return coo_matrix((1 - shares, places), shape), coo_matrix((shares, places), shape)

    @lazy
    def _shifts_of_moves(self) -> list[coo_matrix]:
        return [each.T for each in self._moves_of_shifts]


def over_edges(odds: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """(side, move): the mean of (side, step) odds, where the edge lies at `EDGES_M` with these chances."""
    spreading = np.zeros((odds.shape[1], MOVES), np.float32)
    spreading[_STEPS, np.arange(MOVES)[:, None]] = chances
    return odds @ spreading


def over_moves(odds: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(side, edge): the sum of (side, step) odds under (side, move) weights."""
    return np.einsum(
        "sm,sme->se", weights.astype(np.float32), sliding_window_view(odds, len(EDGES_M), axis=1)
    )


def over_sides_and_moves(odds: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(edge,): likewise, and summed over the sides."""
    return (weights.astype(np.float32).T @ odds)[np.arange(MOVES)[:, None], _STEPS].sum(axis=0)


def _stretches(profiles: np.ndarray, firsts: np.ndarray, steps: int) -> np.ndarray:
    """(point, turn, step) of (point, step) profiles, from (point, turn) places between two steps.

    The last step of each is not valid.
    """
    whole, share = np.divmod(firsts, 1)
    points = np.arange(len(profiles))[:, None]
    stretches = sliding_window_view(profiles, steps, axis=1)[points, whole.astype(np.intp)]
    further = stretches * share[..., None].astype(np.float32)
    stretches -= further
    stretches.ravel()[:-1] += further.ravel()[1:]
    return stretches
