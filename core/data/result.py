"""What a registration finds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from .footprint import Footprint
from .group import Group
from .pose import Move, Pose, composed, stacked

SURE = 0.8  # the confidence from which a building needs no flag


class Flag(str, Enum):
    NONE = ""
    AMBIGUOUS = "ambiguous"
    AT_LIMIT = "at_limit"
    NOT_FOUND = "not_found"
    NO_DATA = "no_data"
    OUTSIDE = "outside"
    OVERLAP = "overlap"
    INVALID = "invalid"


class Status(str, Enum):
    PENDING = "pending"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    ADJUSTED = "adjusted"


@dataclass(frozen=True)
class Verdict:
    flag: Flag = Flag.NONE
    confidence: float | None = None  # None where the method gives none
    uncertainty_m: float | None = None  # the radius that holds the right place nine times in ten


@dataclass(frozen=True)
class Alternatives:
    """What a reviewer may want to see or take instead."""

    shortfall: np.ndarray  # of each shift's score from the best, in tenths of log odds: (north, east)
    step_m: float
    second_best: Pose | None
    neighbours: Pose | None


@dataclass(frozen=True)
class Fit:
    """Where a group belongs, and how far to trust that."""

    group: Group
    pose: Pose
    verdict: Verdict
    score_before: float | None = None
    score_after: float | None = None
    own_verdicts: Mapping[int, Verdict] = field(default_factory=dict)  # by row, where a building's differs
    alternatives: Alternatives | None = None
    own_moves: Mapping[int, Move] = field(default_factory=dict)  # by row: made before the group's own move
    outline: bytes | None = None  # the group's, as WKB, if a worker has made it already

    def verdict_of(self, footprint: Footprint) -> Verdict:
        return self.own_verdicts.get(footprint.row, self.verdict)

    def own_move_of(self, footprint: Footprint) -> Move:
        return self.own_moves.get(footprint.row) or Move(self.group.pivot, Pose())


def whole_moves(placed: Sequence[tuple[Fit, Footprint]]) -> tuple[np.ndarray, np.ndarray]:
    """(n, 2) pivots and (n, 3) poses: each footprint's own move, and then its group's."""
    fits = {id(fit): fit for fit, _ in placed}
    numbers = {key: number for number, key in enumerate(fits)}
    of_each = np.array([numbers[id(fit)] for fit, _ in placed], np.intp)
    group_pivots, group_poses = stacked([Move(fit.group.pivot, fit.pose) for fit in fits.values()])
    pivots = group_pivots[of_each]
    poses = np.zeros((len(placed), 3))
    own = {at: fit.own_moves[each.row] for at, (fit, each) in enumerate(placed) if each.row in fit.own_moves}
    pivots[list(own)], poses[list(own)] = stacked(list(own.values()))
    return pivots, composed(pivots, poses, group_pivots[of_each], group_poses[of_each])


@dataclass(frozen=True)
class Findings:
    fits: Sequence[Fit]
    scene_offset: Pose | None = None
    warnings: Sequence[str] = ()  # whole sentences for the user
