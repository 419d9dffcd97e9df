"""What a registration finds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..execution.spool import Spool
from .columns import Columns
from .pose import Pose, displacement

SAME_PLACE_M = 2.0  # `confidence` is the chance that a building lies this near to where it belongs
HELD_SHARE = 0.9  # of errors, that `uncertainty_m` holds
STEPS_PER_LOG_ODDS = 10  # of a stored shortfall. One byte a shift keeps a city in memory
WORST = 255  # the most that such a byte holds
SURE = 0.8  # the confidence from which a building needs no flag
OVERLAP_M2 = 0.98  # of new overlap: a square metre, less what reprojecting may add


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


FLAG_TEXT = f"U{max(len(each.value) for each in Flag)}"  # the type of an array of flags' values


@dataclass(frozen=True)
class Alternatives:
    """What a reviewer may want to see or take instead."""

    shortfall: np.ndarray  # of each shift's score from the best, in tenths of log odds: (north, east)
    step_m: float
    second_best: Pose | None
    neighbours: Pose | None


@dataclass(frozen=True, eq=False)
class Fits(Columns):
    """Where each of some buildings, blocks or groups belongs, and how far to trust that. NaN is unknown."""

    pivots: np.ndarray  # (n, 2)
    poses: np.ndarray  # (n, 3)
    flags: np.ndarray
    confidences: np.ndarray
    uncertainties_m: np.ndarray  # the radius that holds the right place nine times in ten
    ious: np.ndarray  # that the outline is expected to have with its roof. A whole has its worst part's

    @classmethod
    def unmoved(cls, pivots: np.ndarray, flag: Flag, confidence: float = np.nan) -> Fits:
        count = len(pivots)
        flags = np.full(count, flag.value, FLAG_TEXT)
        unknown = np.full((2, count), np.nan)
        return cls(pivots.copy(), np.zeros((count, 3)), flags, np.full(count, confidence), *unknown)

    def shifts_at(self, points: np.ndarray) -> np.ndarray:
        """(n, 2): how far each moves its own of (n, 2) points."""
        return displacement(points - self.pivots, self.poses)


@dataclass(frozen=True, eq=False)
class Candidates:
    """The `Alternatives` of all groups."""

    shortfalls: Spool  # each compressed, or empty if nothing was searched
    step_m: float
    second_best_m: np.ndarray  # (group, 2), NaN where there is none
    neighbours_m: np.ndarray  # likewise


@dataclass(frozen=True, eq=False)
class Alignment:
    buildings: Fits  # in the order of the scene's inventory
    group_of: np.ndarray  # (building,)
    groups: Fits
    scores: np.ndarray  # (group, 2): before and after
    outlines: Spool  # of the groups where they are proposed, as WKB in the frame
    candidates: Candidates | None = None


@dataclass(frozen=True)
class Findings:
    alignment: Alignment
    scene_offset: Pose | None = None
    warnings: Sequence[str] = ()  # whole sentences for the user
