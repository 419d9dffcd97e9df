"""Taking the decisions of an earlier run into a new one on the same footprints.

Groups differ from run to run, so it goes building by building. One that was approved gets the very place
that was approved, and a new group is split wherever its buildings were decided apart.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..data import wkb
from ..data.pose import Pose, displacement
from ..data.proposal import SAME_BUILDING_IOU, Change
from ..data.result import Status
from ..data.table import Table
from ..execution.progress import SILENT, Progress
from ..maths.geometry import iou
from ..run.file import RunFile
from ..run.nearby import nearby
from ..run.state import Changes, GroupState, change
from .outcome import Outcome
from .regroup import split
from .review import Review

SAME_PLACE_M = 0.005  # buildings whose places differ by less from one pose's can share it
AS_PROPOSED_M = 0.5  # an accepted place that is further than this from the new proposal counts as adjusted


class _Decided(NamedTuple):
    state: GroupState
    geometry: bytes | None  # where it was approved


class CarryOver:
    def __init__(self, earlier: RunFile, new: RunFile) -> None:
        self.earlier = earlier
        self._before = Outcome.of(earlier, earlier.load())
        same_rows = _same_rows(self._before.source, new.source_table())
        self._decided = dict(self._buildings(same_rows))
        proposals = [state for state in self._before.groups.values() if state.change and _is_touched(state)]
        self._numbers = {0: 0, **{earlier_row + 1: row + 1 for row, earlier_row in same_rows.items()}}
        self._proposals = [each for each in proposals if same_rows and each.building in self._numbers]

    @property
    def count(self) -> int:
        """Of the buildings, present or proposed, that were decided or have a note. 0 for other footprints."""
        return len(self._decided) + len(self._proposals)

    def into(self, review: Review, progress: Progress = SILENT) -> None:
        """As one step of the history."""
        new_ids = review.unused_ids()
        changes = self._of_proposals(review, new_ids)
        for done, (group_id, state) in enumerate(review.groups.items()):
            progress.report(done / len(review.groups))
            if any(number in self._decided for number in state.members):
                parts = self._parts(review.file, state)
                changes += split(review.file, review.state, group_id, parts, new_ids)
        review.decide("carry over", changes)

    def _buildings(self, same_rows: Mapping[int, int]) -> Iterator[tuple[int, _Decided]]:
        """By their numbers in the new run."""
        placed = self._before.geometries()
        for row, earlier_row in same_rows.items():
            state = self._before.buildings[earlier_row].state
            if state and _is_touched(state):
                yield row + 1, _Decided(state, placed[earlier_row] if state.is_approved else None)

    def _parts(self, file: RunFile, state: GroupState) -> list[GroupState]:
        """Variants of the new group, with those that are still pending first."""
        pivot = file.pivot_of(state)
        unposed = file.placed(state._replace(pose=Pose()), file.originals(state.members))
        parts: list[GroupState] = []
        for number, geometry in zip(state.members, unposed):
            wanted = state._replace(members=(number,))
            arms = file.projection.to_frame(wkb.points(geometry)) - pivot
            if decided := self._decided.get(number):
                wanted = wanted._replace(status=decided.state.status, note=decided.state.note)
                if decided.geometry:
                    ends = file.projection.to_frame(wkb.points(decided.geometry)) - pivot
                    wanted = _approved(wanted, _pose_between(arms, ends), decided.state.was_adjusted, arms)
            _add(parts, wanted, arms)
        return sorted(parts, key=lambda part: not part.is_pending)

    def _of_proposals(self, review: Review, new_ids: Iterator[int]) -> Changes:
        """An approved one is kept as it was approved, whether or not the new run has found it too."""
        as_found = self.earlier.load().as_found().groups
        changes: Changes = []
        for state in self._proposals:
            state = state._replace(building=self._numbers[state.building])
            later = _same_proposal(review, state, as_found.get(state.origin_id, state).outline)
            if later and state.is_approved:
                changes += change(
                    later.origin_id, later, **state._replace(origin_id=later.origin_id)._asdict()
                )
            elif later:
                changes += change(later.origin_id, later, status=state.status, note=state.note)
            elif state.is_approved:
                group_id = next(new_ids)
                changes.append((group_id, None, state._replace(origin_id=group_id)._asdict()))
        return changes


def _same_proposal(review: Review, state: GroupState, first_outline: str) -> GroupState | None:
    """The new run's proposal of the same kind for the same building, or for nearly the same new one."""
    (earlier,) = review.file.outlines_in_frame([bytes.fromhex(first_outline)])
    for group_id, _, footprint in nearby(review.file, earlier.bounds):
        later = review.groups.get(group_id or 0)
        is_alike = state.change != Change.NEW or iou(earlier.shape, footprint.shape) >= SAME_BUILDING_IOU
        if later and is_alike and (later.change, later.building) == (state.change, state.building):
            return later
    return None


def _is_touched(state: GroupState) -> bool:
    return bool(state.note) or not state.is_pending


def _same_rows(earlier: Table, new: Table) -> dict[int, int]:
    """The earlier row of each new one that was drawn with the same corners."""
    rows: dict[bytes, list[int]] = {}
    for row, geometry in enumerate(earlier.wkbs):
        if geometry:
            rows.setdefault(_corners(geometry), []).append(row)
    return {
        row: same.pop(0) for row, each in enumerate(new.wkbs) if each and (same := rows.get(_corners(each)))
    }


def _corners(geometry: bytes) -> bytes:
    return wkb.points(geometry).astype("<f8").tobytes()


def _pose_between(arms: np.ndarray, ends: np.ndarray) -> Pose:
    """The pose about the origin that takes (n, 2) points to their ends."""
    before = arms @ (1, 1j)
    after = ends @ (1, 1j)
    angle = np.angle(np.vdot(before - before.mean(), after - after.mean()))
    shift = after.mean() - before.mean() * np.exp(1j * angle)
    return Pose(float(shift.real), float(shift.imag), float(np.degrees(angle)))


def _apart_m(one: Pose, other: Pose, arms: np.ndarray) -> float:
    return float(np.hypot(*(displacement(arms, one) - displacement(arms, other)).T).max())


def _approved(state: GroupState, pose: Pose, was_adjusted: bool, arms: np.ndarray) -> GroupState:
    apart_m = _apart_m(pose, state.pose, arms)
    is_adjusted = was_adjusted or apart_m > AS_PROPOSED_M
    status = Status.ADJUSTED if is_adjusted else Status.ACCEPTED
    kept = state.pose if apart_m < SAME_PLACE_M else pose
    return state._replace(pose=kept, status=status.value, was_adjusted=is_adjusted)


def _add(parts: list[GroupState], wanted: GroupState, arms: np.ndarray) -> None:
    """Put one building in a part that does to it what is wanted, or else in a new one."""
    for at, part in enumerate(parts):
        is_alike = (part.status, part.note) == (wanted.status, wanted.note)
        if is_alike and _apart_m(part.pose, wanted.pose, arms) < SAME_PLACE_M:
            parts[at] = part._replace(members=part.members + wanted.members)
            return
    parts.append(wanted)
