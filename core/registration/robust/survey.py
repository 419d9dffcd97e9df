"""The coarse search: how likely each shift is for a group, by its own walls alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...data.group import Group
from ...data.settings import Settings
from ...data.shift_grid import ShiftGrid
from ...progress import Progress
from ..grouping import divide
from .stretches import LUCK, ScoredStretches

NAT = 10  # steps per unit of log odds in a stored score: one byte a shift keeps a city in memory
DISAGREEMENT = 2.0  # log odds that a block shares its group's shift, before looking
AGREEMENT_M = 0.75
CLEAR_PREFERENCE = 2.0  # log odds by which a block takes sides when its group splits
MIN_SEEN_SHARE = 0.1


@dataclass(frozen=True)
class Survey:
    """Of some blocks of a group. Plain values only, so that it can be stored or sent."""

    position: int  # of the group in its tile
    blocks: np.ndarray
    belonging: np.ndarray  # for each block, the chance that it shares the others' shift
    support: float  # at the best shift
    shortfall: np.ndarray  # of each shift's support from the best, in steps of 1 / NAT
    turns: np.ndarray  # the best angle for each shift in tenths of a degree, or a single 0
    weight: float  # of the walls where the raster has data
    is_seen: bool  # whether that is enough of them
    source: int = 0  # the raster that leads for this group

    @property
    def log_odds(self) -> np.ndarray:
        """Of the building standing at each shift, against there being none."""
        return min(self.support - LUCK * self.weight, 255 / NAT) - self.shortfall / NAT

    @property
    def likelihood(self) -> np.ndarray:
        """Of what the raster shows, for each shift. A footprint without a building fits anywhere."""
        return np.exp(self.log_odds) * self.is_seen + 1


def survey_group(
    position: int, group: Group, parts: ScoredStretches, settings: Settings, progress: Progress
) -> list[Survey]:
    """One survey, or several if the group's blocks clearly belong in different places."""
    grid = parts.grid
    pending, done = [np.arange(max(group.blocks) + 1)], []
    alone = parts.fit_alone(group, settings.max_rotation_deg) if max(group.blocks) else np.zeros(1)
    while pending:
        progress.check()
        blocks = pending.pop()
        piece = group.of_blocks(blocks)
        scores, turns = parts.scores(blocks, piece, settings.max_rotation_deg)
        objections = np.full(len(blocks), -np.inf)
        if len(blocks) > 1:
            best = grid.peak(scores)
            own = parts.block_likelihoods(blocks, piece.pivot, float(turns[grid.index_of(best)]))
            here = _best_near(own, best, grid)
            objections = alone[blocks] - here
            if objections.max() > DISAGREEMENT:
                leader = np.argmax(objections)
                sides = _sides(_best_near(own, grid.peak(own[leader]), grid) - here, leader)
                pending += [blocks[each] for each in divide(piece, sides, settings.group_gap_m)]
                continue
        done.append(
            _survey(position, blocks, expit(np.nan_to_num(DISAGREEMENT - objections)), parts, scores, turns)
        )
    return done


def survey_whole(position: int, group: Group, parts: ScoredStretches, settings: Settings) -> Survey:
    blocks = np.arange(max(group.blocks) + 1)
    return _survey(
        position, blocks, np.ones(len(blocks)), parts, *parts.scores(blocks, group, settings.max_rotation_deg)
    )


def shortfall_of(scores: np.ndarray, top: float) -> np.ndarray:
    return np.minimum(np.rint(np.maximum(top - scores, 0) * NAT), 255).astype(np.uint8)


def _survey(
    position: int,
    blocks: np.ndarray,
    belonging: np.ndarray,
    parts: ScoredStretches,
    scores: np.ndarray,
    turns: np.ndarray,
) -> Survey:
    top, (seen, total) = (
        float(scores[parts.grid.allowed].max()),
        parts.stretches.weights[:, blocks].sum(axis=1).tolist(),
    )
    tenths = (turns * 10).astype(np.int8) if turns.any() else np.zeros((), np.int8)
    return Survey(
        position,
        blocks,
        belonging,
        top,
        shortfall_of(scores, top),
        tenths,
        seen,
        seen > MIN_SEEN_SHARE * total,
    )


def _best_near(scores: np.ndarray, shift: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    return scores[:, grid.distances_m(shift) <= AGREEMENT_M].max(axis=1)


def _sides(preferences: np.ndarray, leader: np.intp) -> np.ndarray:
    """1 for blocks that go with the leader, -1 for those that stay, 0 for those that cannot tell."""
    sides = np.sign(preferences) * (np.abs(preferences) > CLEAR_PREFERENCE)
    sides[np.argmin(np.where(np.arange(len(sides)) == leader, np.inf, preferences))] = -1
    sides[leader] = 1
    return sides
