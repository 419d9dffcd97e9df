"""A group as it is looked at: read once, and then shown under any pose."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from shapely.geometry import Point

from ..data.footprint import Footprint, moved_shape
from ..data.group import Group
from ..data.pose import Move, Pose, displacement, place
from ..data.proposal import Change
from ..data.result import Alternatives
from ..evidence.sides import Sides
from ..lazy import lazy
from ..maths.geometry import Bounds, bounds_around
from ..run.file import RunFile
from ..run.state import GroupState, StoredVerdict
from .editing import EditableOutline
from .wall_support import Stretches

REMEMBERED = 8  # groups: enough to step back and forth


@dataclass(frozen=True, eq=False)
class Subject:
    members: tuple[int, ...]
    pivot: np.ndarray
    drawn: Sequence[Footprint]  # as in the input. For a proposed shape, the old one at its new place
    unposed: Group  # before the group's own move. A member's row is its position in `members`
    stretches: Stretches  # its outer walls
    alternatives: Alternatives | None
    remark: str  # the run's, on a proposed shape
    editable: EditableOutline | None = None  # a proposed shape, unless it is of a building that is gone

    @classmethod
    def of(cls, file: RunFile, state: GroupState) -> Subject:
        pivot = file.pivot_of(state)
        if state.change:
            drawn = file.in_frame(file.without_new_shapes([state.building] if state.building else []))
            shape = Group(file.outlines_in_frame([bytes.fromhex(state.outline)]))
            editable = None if state.change == Change.GONE else EditableOutline.of(shape.members[0].shape)
            return cls((), pivot, drawn, shape, Stretches.of(shape.outline), None, state.remark, editable)
        originals = file.originals(state.members)
        unposed = drawn = file.in_frame(originals)
        if file.have_own_moves(state.members).any():
            unposed = file.in_frame(file.placed(state._replace(pose=Pose()), originals))
        group = Group(unposed)
        stretches = Stretches.of(group.outline)
        return cls(state.members, pivot, drawn, group, stretches, file.alternatives(state), remark="")

    @lazy
    def sides(self) -> Sides:
        return Sides.of([self.unposed])

    def placed(self, points: np.ndarray, pose: Pose) -> np.ndarray:
        """(n, 2) points of the unposed group."""
        return place(points, self.pivot, np.array([pose]))[0]

    def bounds(self, pose: Pose) -> Bounds:
        return bounds_around(self.placed(self.stretches.ends[:, 0], pose))

    def editable_member(self, building: int, pose: Pose) -> EditableOutline:
        (member,) = (each for each in self.unposed.members if self.members[each.row] == building)
        return EditableOutline.of(moved_shape(member.shape, self.pivot, pose))

    def least_sure_wall(self, verdicts: Sequence[StoredVerdict]) -> np.ndarray:
        """The outer corner of the unposed group that is nearest to its least sure building in view."""
        corners = self.stretches.ends[:, 0]
        if not verdicts:
            return corners[0]
        least_sure = min(self.unposed.members, key=lambda each: verdicts[each.row].doubt_rank)
        return corners[np.hypot(*(corners - least_sure.centroid).T).argmin()]

    def member_at(self, point: np.ndarray, pose: Pose, reach_m: float) -> int | None:
        """The smallest building there."""
        if not self.members or not self.is_at(point, pose, reach_m):
            return None
        spot = self._unposed(point, pose)
        nearest = min(self.unposed.members, key=lambda each: (each.shape.distance(spot), each.area_m2))
        return self.members[nearest.row]

    def is_at(self, point: np.ndarray, pose: Pose, reach_m: float) -> bool:
        return self.unposed.outline.distance(self._unposed(point, pose)) <= reach_m

    def _unposed(self, point: np.ndarray, pose: Pose) -> Point:
        undone = Move(self.pivot, pose).undone()
        return Point(point + displacement(point - undone.pivot, undone.pose))


class Subjects:
    """Remembers the last few, so that one may be read on another thread before it is needed."""

    def __init__(self, file: RunFile) -> None:
        self._read = lru_cache(REMEMBERED)(partial(Subject.of, file))

    def of(self, state: GroupState) -> Subject:
        """A subject is the same however its group is moved or decided."""
        plain = state._replace(pose=Pose(), confidence=None, flag="", status="", was_adjusted=False, note="")
        return self._read(plain)
