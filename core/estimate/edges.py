"""How far outside each side the raster shows an edge, and what that says of its block's pose.

Eaves, the fattening of stereo matching and careless drawing all put an edge off its side. The distribution of
those offsets is estimated from the district. Opposite sides tell them from a shift, which moves one edge
outward and the other inward.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.sparse import coo_matrix

from ..data.columns import Columns
from ..data.group import Group
from ..data.pose import Pose, displacement
from ..data.shift_grid import ShiftGrid
from ..evidence.cues import PROFILE_MARGIN_M, Cues, CueSource
from ..evidence.cues import PROFILE_STEP_M as STEP_M
from ..evidence.reading import reader_across
from ..evidence.sides import Sides
from ..evidence.tiles import CueTiles
from ..execution.batches import batches
from ..execution.progress import Progress
from ..lazy import lazy
from ..maths.chances import log_sum_exp, softmax
from ..maths.sets import firsts_of_runs
from . import parameters

FINE = ShiftGrid(1.0, 1, STEP_M)  # with its margin, shifts of up to 2 m each way from the coarse one
TURNS = np.linspace(-1, 1, 5)  # of the widest turn that is measured
OFFSETS_M = np.arange(-2.5, 3.5 + STEP_M / 2, STEP_M)  # how far outside its side an edge may appear
POINTS_PER_BATCH = 400  # stays in the processor's cache
_MOVE_STEPS = math.ceil(FINE.radius * math.sqrt(2))  # how far a fine shift can move a side outward
_MOVES = np.arange(2 * _MOVE_STEPS + 1)[:, None]
_STEPS = _MOVES + np.arange(len(OFFSETS_M))  # (move, offset): where in a profile such an edge lies


@dataclass(frozen=True, eq=False)
class Edges(Columns):
    """A row for each side, block after block. Fine shifts are numbered as in a flattened `FINE`."""

    blocks: np.ndarray
    odds: np.ndarray  # (side, turn, step): of an edge at each step outward, as a share of the side's highest
    normals: np.ndarray  # (side, 2)

    @classmethod
    def of(cls, cues: Cues, sides: Sides, pivots: np.ndarray, radii_m: np.ndarray) -> Edges:
        """For sides in their coarse places, given the (block, 2) pivots there and (block,) radii."""
        walls = sides.walls
        x, y = (walls.points - pivots[walls.groups]).T
        east, north = walls.normals.T
        swings_m = np.radians(widest_turns_deg(radii_m))[walls.groups] * (x * north - y * east)
        spare = round((parameters.MOST_SWING_M + PROFILE_MARGIN_M) / STEP_M)
        steps = np.arange(-spare, _STEPS.max() + 1 + spare)
        distances_m = OFFSETS_M[0] + STEP_M * (steps - _MOVE_STEPS)
        profiles = np.empty((len(walls), len(steps)), np.float32)
        for batch in batches(len(walls), POINTS_PER_BATCH):
            read = reader_across(cues, walls[batch], distances_m)
            profiles[batch] = cues.profile(read, *walls.normals[batch].T.astype(np.float32)[:, :, None])

        # A small turn only moves each half of a side outward or inward, and its profile with it.
        is_ahead = swings_m.round(6) > sides.means(swings_m).round(6)[sides.positions]
        size = fft.next_fast_len(len(steps), real=True)
        spectra = np.zeros((len(sides), len(TURNS), size // 2 + 1), np.complex64)
        for is_in_half in (is_ahead, ~is_ahead):
            half_swings_m = sides.means(swings_m * is_in_half) / np.maximum(sides.means(is_in_half), 1e-9)
            angles = 2 * np.pi * np.multiply.outer(np.outer(half_swings_m, TURNS), fft.rfftfreq(size, STEP_M))
            angles = angles.astype(np.float32)
            spectrum = fft.rfft(sides.means(profiles * is_in_half[:, None]), size)
            spectra += spectrum[:, None] * (np.cos(angles) + 1j * np.sin(angles))
        log_odds = fft.irfft(spectra, size)[..., spare : len(steps) - spare] * sides.weights[:, None, None]
        odds = softmax(log_odds.reshape(len(sides), -1)).reshape(log_odds.shape)
        normals = sides.means(walls.normals)
        return cls(sides.blocks, odds, normals / np.hypot(*normals.T)[:, None])

    @lazy
    def firsts(self) -> np.ndarray:
        """(block,): the first side of each."""
        return firsts_of_runs(self.blocks)

    @lazy
    def owners(self) -> np.ndarray:
        """(side,): the position of its block among these."""
        return np.repeat(np.arange(len(self.firsts)), np.diff(self.firsts, append=len(self)))

    @lazy
    def mean_odds(self) -> np.ndarray:
        """(side, 1): what a side is worth if its edge may be anywhere."""
        return self.odds.mean(axis=(1, 2))[:, None]

    @property
    def width_m(self) -> float:
        """The lower quartile of the widths of the profiles' peaks, which tells the raster's blur."""
        unturned = self.odds[:, len(TURNS) // 2]
        return STEP_M * float(np.quantile(unturned.sum(axis=1) / unturned.max(axis=1), 0.25))

    def per_shift(self, values: np.ndarray) -> np.ndarray:
        """(side, move) values, summed over each block's sides as (block, shift)."""
        flat = values.astype(np.float32, copy=False).ravel()
        below, above = self._moves_of_shifts
        return (below @ flat[:-1] + above @ flat[1:]).reshape(len(self.firsts), -1)

    def per_move(self, chances: np.ndarray) -> np.ndarray:
        """(block, shift) chances as (side, move)."""
        flat = chances.astype(np.float32, copy=False).ravel()
        below, above = self._shifts_of_moves
        moves = np.zeros(len(self) * len(_MOVES), np.float32)
        moves[:-1] += below @ flat
        moves[1:] += above @ flat
        return moves.reshape(len(self), -1)

    @lazy
    def _moves_of_shifts(self) -> tuple[coo_matrix, coo_matrix]:
        """(block and shift, side and move): a shift moves a side outward by an amount between two steps.

        The first matrix has the weight of the lower step. The second has the next one's, in the same place.
        """
        shifts = FINE.shifts_m.reshape(-1, 2).astype(np.float32)
        steps = self.normals.astype(np.float32) @ shifts.T / np.float32(STEP_M) + np.float32(_MOVE_STEPS)
        lower = np.floor(steps)
        shares = (steps - lower).ravel()
        rows = (self.owners * len(shifts)).astype(np.int32)[:, None] + np.arange(len(shifts), dtype=np.int32)
        columns = lower.astype(np.int32) + len(_MOVES) * np.arange(len(self), dtype=np.int32)[:, None]
        places = rows.ravel(), columns.ravel()
        shape = len(self.firsts) * len(shifts), len(self) * len(_MOVES) - 1
        return coo_matrix((1 - shares, places), shape), coo_matrix((shares, places), shape)

    @lazy
    def _shifts_of_moves(self) -> list[coo_matrix]:
        return [each.T for each in self._moves_of_shifts]


@dataclass(frozen=True)
class EdgeOffsets:
    """The distribution of how far an edge lies outside its side."""

    chances: np.ndarray  # of each of `OFFSETS_M`
    wrong_share: float  # of sides, whose edge is missing or anywhere

    @classmethod
    def estimated(cls, edges: Edges, trust: np.ndarray, swell_m: float) -> EdgeOffsets:
        """By expectation maximisation. `trust` is the (block,) chance that each is on its own roof."""
        stride = -(-len(edges) // parameters.SAMPLE_SIDES)
        sample = edges[edges.owners % stride == 0] if stride > 1 else edges
        weights = trust[::stride][sample.owners, None]
        guess = softmax(-0.5 * ((OFFSETS_M - swell_m) / parameters.FIRST_SPREAD_M) ** 2)
        found = cls(guess, parameters.FIRST_WRONG_SHARE)
        turns = log_sum_exp(found.log_likelihoods(sample), axis=2).argmax(axis=0)
        odds = sample.odds[np.arange(len(sample)), turns[sample.owners]]
        for _ in range(parameters.ROUNDS):
            per_move = found._likelihoods(odds, sample)
            moves = sample.per_move(softmax(sample.per_shift(np.log(per_move)), axis=1))
            blame = (weights * moves / per_move).astype(np.float32)
            counts = (1 - found.wrong_share) * found.chances * (blame.T @ odds)[_MOVES, _STEPS].sum(axis=0)
            counts += parameters.PRIOR_SIDES * (1 - parameters.FIRST_WRONG_SHARE) * guess
            wrong = found.wrong_share * np.sum(blame * sample.mean_odds)
            wrong += parameters.PRIOR_SIDES * parameters.FIRST_WRONG_SHARE
            found = cls(counts / counts.sum(), float(wrong / (wrong + counts.sum())))
        return found

    @property
    def spread_m(self) -> float:
        """The standard deviation of a normal distribution with the same quartiles."""
        lower, upper = np.interp([0.25, 0.75], np.cumsum(self.chances) - self.chances / 2, OFFSETS_M)
        return float(upper - lower) / 1.35

    def noise_m(self, edges: Edges, cues: Cues) -> float:
        """The part of the spread that the raster's blur can explain. The rest is the outlines'."""
        return min(self.spread_m, cues.most_edge_noise_m, parameters.NOISE_PER_WIDTH * edges.width_m)

    def log_likelihoods(self, edges: Edges) -> np.ndarray:
        """(turn, block, shift): of each pose on `TURNS` and `FINE`."""
        per_move = (self._likelihoods(odds, edges) for odds in edges.odds.swapaxes(0, 1))
        return np.array([edges.per_shift(np.log(each)) for each in per_move])

    def _likelihoods(self, odds: np.ndarray, edges: Edges) -> np.ndarray:
        """(side, move): of each outward move of each side, from its (side, step) odds."""
        spreading = np.zeros((odds.shape[1], len(_MOVES)), np.float32)
        spreading[_STEPS, _MOVES] = (1 - self.wrong_share) * self.chances
        return odds @ spreading + self.wrong_share * edges.mean_odds


def widest_turns_deg(radii_m: np.ndarray) -> np.ndarray:
    """The widest rotation that is measured, in degrees, for blocks with these radii."""
    return np.minimum(parameters.MOST_TURN_DEG, np.degrees(parameters.MOST_SWING_M / radii_m))


def edge_scatter_m(blocks: Sequence[Group], source: CueSource, progress: Progress) -> tuple[float, float]:
    """How far edges scatter around blocks that are in place: by the raster's noise, and by the outlines."""
    sides = Sides.of(blocks)
    pivots = np.array([each.pivot for each in blocks])
    radii_m = np.array([each.radius_m for each in blocks])
    parts = []
    for chosen, cues in CueTiles(source, sides.boxes, FINE.axis_m[-1]).around(progress):
        parts.append(Edges.of(cues, sides.of_blocks(chosen), pivots, radii_m))
    edges = Edges.joined(parts)
    offsets = EdgeOffsets.estimated(edges, np.ones(len(edges.firsts)), cues.swell_m)
    noise_m = offsets.noise_m(edges, cues)
    return noise_m, math.sqrt(offsets.spread_m**2 - noise_m**2)


def best_pose_near(cues: Cues, sides: Sides, pivot: np.ndarray, corners: np.ndarray, reach_m: float) -> Pose:
    """The move about `pivot` that best puts one block's sides on edges, by those edges alone.

    None of the (corner, 2) corners moves further than `reach_m`.
    """
    arms = corners - pivot
    radii_m = np.hypot(*arms.T).max(keepdims=True)
    edges = Edges.of(cues, sides, pivot[None], radii_m)
    log_likelihoods = EdgeOffsets.estimated(edges, np.ones(1), cues.swell_m).log_likelihoods(edges).ravel()
    turns_deg, north_m, east_m = np.meshgrid(
        TURNS * widest_turns_deg(radii_m), FINE.axis_m, FINE.axis_m, indexing="ij"
    )
    poses = np.column_stack([east_m.ravel(), north_m.ravel(), turns_deg.ravel()])
    is_in_reach = np.linalg.norm(displacement(arms, poses[:, None]), axis=2).max(axis=1) <= reach_m
    poses = poses[is_in_reach]
    chances = softmax(log_likelihoods[is_in_reach])
    chances *= np.hypot(*(poses - poses[chances.argmax()])[:, :2].T) < parameters.ALIKE_M
    return Pose(*np.average(poses, axis=0, weights=chances).tolist())
