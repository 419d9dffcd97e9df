"""A review as values: its groups, and each decision as the difference that it makes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, NamedTuple, Optional

from ..data.pose import Pose
from ..data.proposal import Change
from ..data.result import SURE, Flag, Status
from .summary import CHANGE_WORDS, FLAG_WORDS


class Standing(str, Enum):
    """What a group asks of the analyst."""

    SURE = "sure"  # a spot check
    DOUBTFUL = "doubtful"  # a look of its own
    OFF_RASTER = "off the raster"  # nothing, since there is nothing to see


class GroupState(NamedTuple):
    members: tuple[int, ...]  # building numbers
    pivot: tuple[float, float]  # in the footprints' CRS
    pose: Pose
    confidence: float | None
    flag: str
    status: str
    was_adjusted: bool
    origin_id: int
    change: str = ""  # set for a proposal, which is reviewed like a group but has no members and no pose
    note: str = ""  # the analyst's
    outline: str = ""  # a proposal's, as hexadecimal WKB in the footprints' CRS
    area_m2: float = 0.0  # likewise
    building: int = 0  # the number of the one that a proposal concerns, if any
    remark: str = ""  # on how a proposal came about
    wall_height_m: float | None = None  # a proposal's, from oblique photos

    @property
    def concern(self) -> str:
        """What to look at, in plain words."""
        return CHANGE_WORDS[self.change] if self.change else FLAG_WORDS[Flag(self.flag)]

    @property
    def standing(self) -> Standing:
        if self.flag == Flag.OUTSIDE:
            return Standing.OFF_RASTER
        if self.change:
            return Standing.SURE if self.is_outline_that_reaches(SURE) else Standing.DOUBTFUL
        is_unsure = self.confidence is not None and self.confidence < SURE
        return Standing.DOUBTFUL if self.flag or is_unsure else Standing.SURE

    @property
    def doubt_rank(self) -> tuple[bool, bool, bool, float]:
        """Doubtful groups from the least sure, proposals from the surest, and then the others."""
        standing = self.standing
        confidence = (self.confidence or 0.0) * (-1 if self.change else 1)
        return standing is Standing.OFF_RASTER, standing is Standing.SURE, bool(self.change), confidence

    @property
    def is_pending(self) -> bool:
        return self.status == Status.PENDING

    @property
    def is_approved(self) -> bool:
        return self.status in (Status.ACCEPTED, Status.ADJUSTED)

    def is_outline_that_reaches(self, confidence: float) -> bool:
        """The one rule for accepting proposals by confidence. That a building is gone must be seen."""
        return self.change in (Change.NEW, Change.RESHAPED) and (self.confidence or 0) >= confidence


class StoredVerdict(NamedTuple):
    """Of one building."""

    confidence: float | None
    flag: str
    uncertainty_m: float | None

    @property
    def is_seen(self) -> bool:
        return self.flag not in (Flag.OUTSIDE, Flag.NO_DATA, Flag.INVALID)

    @property
    def doubt_rank(self) -> tuple[bool, float]:
        return not self.is_seen, self.confidence or 0.0

    def reaches(self, confidence: float | None) -> bool:
        """The one rule for accepting by confidence. Nothing reaches None."""
        return confidence is not None and (self.confidence or 0) >= confidence


# Some fields of a group; None where the group does not exist. Under `VERDICTS` there may also be rows of
# a building's number and its verdict.
Values = Optional[dict[str, Any]]
Changes = list[tuple[int, Values, Values]]  # a group's id, and its values before and after
VERDICTS = "verdicts"
_FROM_JSON: dict[str, Any] = {"members": tuple, "pivot": tuple, "pose": Pose._make}


class Decision(NamedTuple):
    label: str
    changes: Changes

    def reversed(self) -> Changes:
        return [(group_id, after, before) for group_id, before, after in self.changes[::-1]]


def change(group_id: int, state: GroupState, **values: Any) -> Changes:
    """Nothing if `state` has these values already."""
    after = {name: value for name, value in values.items() if getattr(state, name) != value}
    return [(group_id, {name: getattr(state, name) for name in after}, after)] if after else []


@dataclass
class ReviewState:
    groups: dict[int, GroupState]
    verdicts: list[StoredVerdict]  # a building's is at its number less 1
    history: list[Decision]
    done: int  # how many of those decisions are in force
    revision: int  # of the file that this follows on

    def copy(self) -> ReviewState:
        return replace(
            self, groups=dict(self.groups), verdicts=list(self.verdicts), history=list(self.history)
        )

    def verdicts_of(self, state: GroupState) -> list[StoredVerdict]:
        return [self.verdicts[number - 1] for number in state.members]

    def as_found(self) -> ReviewState:
        """Before any decision."""
        found = self.copy()
        found.step_to(0)
        return found

    def changes_to(self, done: int) -> Changes:
        """What undoing or redoing takes, until this many decisions are in force."""
        undone = [each.reversed() for each in reversed(self.history[done : self.done])]
        redone = [each.changes for each in self.history[self.done : done]]
        return [one for each in (*undone, *redone) for one in each]

    def step_to(self, done: int) -> None:
        for group_id, before, after in self.changes_to(done):
            if after is None:
                del self.groups[group_id]
                continue
            values = {
                name: _FROM_JSON[name](each) if name in _FROM_JSON else each for name, each in after.items()
            }
            for number, *verdict in values.pop(VERDICTS, ()):
                self.verdicts[number - 1] = StoredVerdict(*verdict)
            if before is None:
                self.groups[group_id] = GroupState(**values)
            else:
                self.groups[group_id] = self.groups[group_id]._replace(**values)
        self.done = done
