"""A group under review, and a decision as the difference that it makes."""

from __future__ import annotations

from typing import Any, NamedTuple, Optional

from ..data.pose import Pose
from ..data.result import Flag
from ..data.summary import CHANGE_WORDS, FLAG_WORDS


class GroupState(NamedTuple):
    members: tuple[int, ...]  # building numbers
    pivot: tuple[float, float]  # in the footprints' CRS
    pose: Pose
    confidence: float | None
    flag: str
    status: str
    was_adjusted: bool
    origin_id: int
    change: str = ""  # set for a proposal, which is reviewed like a group but has no members and cannot move

    @property
    def concern(self) -> str:
        """What to look at, in plain words."""
        return CHANGE_WORDS[self.change] if self.change else FLAG_WORDS[Flag(self.flag)]

    @property
    def doubt_rank(self) -> tuple[bool, float]:
        """Most doubtful first. Groups off the raster come last, since there is nothing to look at."""
        return self.flag == Flag.OUTSIDE, float(
            not self.concern
        ) if self.confidence is None else self.confidence


Values = Optional[dict[str, Any]]  # some fields of a group; None where the group does not exist
Changes = list[tuple[int, Values, Values]]  # a group's id, and its values before and after
_FROM_JSON: dict[str, Any] = {"members": tuple, "pivot": tuple, "pose": Pose._make}


class Decision(NamedTuple):
    label: str
    changes: Changes

    def reversed(self) -> Changes:
        return [(group_id, after, before) for group_id, before, after in self.changes]


def change(group_id: int, state: GroupState, **values: Any) -> Changes:
    """Nothing if `state` has these values already."""
    after = {name: value for name, value in values.items() if getattr(state, name) != value}
    return [(group_id, {name: getattr(state, name) for name in after}, after)] if after else []


def apply(groups: dict[int, GroupState], changes: Changes) -> None:
    for group_id, before, after in changes:
        if after is None:
            del groups[group_id]
            continue
        values = {
            name: _FROM_JSON[name](value) if name in _FROM_JSON else value for name, value in after.items()
        }
        groups[group_id] = GroupState(**values) if before is None else groups[group_id]._replace(**values)
