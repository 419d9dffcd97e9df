"""What the other groups say about each group's shift, and how much that is worth in this scene.

A group's shift is taken to be one of: none, the neighbours' give or take some spread, or anything.
The shares of these are those that best explain the scene's surveys. Scattered errors thus switch the
neighbours off, and a layer that is already right switches on a pull towards staying.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...data.group import Group
from ...data.pose import Pose
from ...data.shift_grid import ShiftGrid
from ...progress import Progress
from .survey import Survey

NEIGHBOURS = 13
NEIGHBOURHOOD_M = 60.0  # a neighbour this far away has half a vote
SCENE_VOTES = 1.0  # the scene as a whole counts as this many close neighbours
VOTE_SPREAD_M = 1.2
STRAY_SHARE = 0.3  # of votes, taken to be wrong: no one group can veto a shift
VOTE_STEPS = 25  # per unit of log odds, in a stored vote
STAY_SPREAD_M = 0.4
SPREADS_M = (0.5, 1.0, 2.0)
# Imagined groups of each kind, which keep a small scene from proving too much.
IMAGINED = np.array([0.1, *[0.1] * len(SPREADS_M), 1.0])
ROUNDS = 50
GROUPS_PER_BATCH = 256


@dataclass(frozen=True)
class Consensus:
    grid: ShiftGrid
    scene_offset: Pose | None  # a shift that most of the scene shares, if there is one
    expected_m: np.ndarray  # for each group, the shift that the others favour
    shares: np.ndarray  # of staying, of following at each spread, and of going anywhere

    @classmethod
    def none(cls, grid: ShiftGrid, count: int) -> Consensus:
        return cls(grid, None, np.full((count, 2), np.nan), np.eye(len(IMAGINED))[-1])

    def of(self, groups: slice) -> Consensus:
        return replace(self, expected_m=self.expected_m[groups])

    def suggestion(self, position: int) -> Pose | None:
        expected = self.expected_m[position]
        return None if np.isnan(expected).any() else Pose(*expected.tolist())

    def prior(self, position: int) -> np.ndarray:
        grid, expected = self.grid, self.suggestion(position) or Pose()
        kinds = [
            grid.bell((0, 0), STAY_SPREAD_M),
            *(grid.bell(expected, s) for s in SPREADS_M),
            1 / grid.allowed.sum(),
        ]
        chances = sum(share * kind for share, kind in zip(self.shares, kinds)) * grid.allowed
        return chances / chances.sum()


def find_consensus(
    surveyed: Sequence[tuple[Group, Survey]], grid: ShiftGrid, progress: Progress
) -> Consensus:
    surveys = [survey for _, survey in surveyed]
    voters = [at for at, (group, survey) in enumerate(surveyed) if survey.is_seen and group.is_sound]
    if not voters:
        return Consensus.none(grid, len(surveys))
    votes = np.concatenate(
        [_votes(batch, grid) for _, batch in _batches(surveys, voters, progress.part(0, 0.4))]
    )
    total = votes.sum(axis=0, dtype=float)
    pivots = np.array([group.pivot for group, _ in surveyed])
    seats = np.full(len(surveys), -1)
    seats[voters] = np.arange(len(voters))
    distances, nearest = cKDTree(pivots[voters]).query(pivots, range(1, min(NEIGHBOURS, len(voters)) + 1))
    weights = ((nearest != seats[:, None]) / (1 + (distances / NEIGHBOURHOOD_M) ** 2)).astype(np.float32)
    expected = np.zeros((len(surveys), 2))
    for at, seat in enumerate(seats.tolist()):
        if at % GROUPS_PER_BATCH == 0:
            progress.report(0.4 + 0.4 * at / len(seats))
        others = total - votes[seat] if seat >= 0 else total
        tally = np.einsum("k,kij->ij", weights[at], votes[nearest[at]]) + others * (SCENE_VOTES / len(voters))
        expected[at] = _favourite(tally, grid)
    fits = [
        _fits(batch, expected[at], grid) for at, batch in _batches(surveys, voters, progress.part(0.8, 1))
    ]
    shares, offset = likeliest_shares(np.concatenate(fits), IMAGINED), _favourite(total, grid)
    is_shared = shares[-1] < 0.5 and np.median(np.hypot(*(expected[voters] - offset).T)) < max(SPREADS_M)
    if len(voters) == 1:
        expected[voters] = np.nan
    return Consensus(grid, Pose(*offset.tolist()) if is_shared else None, expected, shares)


def _batches(
    surveys: Sequence[Survey], chosen: list[int], progress: Progress
) -> Iterator[tuple[list[int], np.ndarray]]:
    for start in range(0, len(chosen), GROUPS_PER_BATCH):
        progress.report(start / len(chosen))
        positions = chosen[start : start + GROUPS_PER_BATCH]
        yield positions, np.array([surveys[at].likelihood for at in positions])


def _votes(likelihoods: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    chances = grid.blurred(likelihoods * grid.allowed, VOTE_SPREAD_M)
    chances *= grid.allowed.sum() / chances.sum(axis=(1, 2), keepdims=True)
    return np.minimum(np.rint(VOTE_STEPS * np.log1p(chances * (1 / STRAY_SHARE - 1))), 255).astype(np.uint8)


def _favourite(tally: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """The peak, to a fraction of a step; no shift at all if nobody has voted."""
    if not np.ptp(tally):
        return np.zeros(2)
    chances = np.exp((tally - tally.max()) / np.ptp(tally) * 10)
    return grid.mean_near(chances, grid.peak(tally), VOTE_SPREAD_M)


def _fits(likelihoods: np.ndarray, expected_m: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """How well each kind of shift explains each survey."""

    def under(centres_m: np.ndarray, spread_m: float) -> np.ndarray:
        east, north = (grid.bell_1d(axis, spread_m) for axis in centres_m.T)
        return np.einsum("gi,gi->g", north, np.einsum("gij,gj->gi", likelihoods, east))

    following = [under(expected_m, spread) for spread in SPREADS_M]
    return np.column_stack(
        [under(0 * expected_m, STAY_SPREAD_M), *following, likelihoods[:, grid.allowed].mean(axis=1)]
    )


def likeliest_shares(fits: np.ndarray, imagined: np.ndarray) -> np.ndarray:
    """The mixture of kinds that best explains (case, kind) likelihoods, by expectation maximisation."""
    shares = np.full(len(imagined), 1 / len(imagined))
    for _ in range(ROUNDS):
        explained = fits * shares
        counts = (explained / explained.sum(axis=1, keepdims=True)).sum(axis=0) + imagined
        shares = counts / counts.sum()
    return shares
