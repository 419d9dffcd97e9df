"""A review: decisions, undo and redo, each saved as it is made."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from ..data.pose import Move, Pose, stacked
from ..data.proposal import Change
from ..data.result import Status
from ..errors import AlignerError, CannotFix
from ..io.atomic import written_whole
from ..run.applied import read_applied_shapes
from ..run.commit import commit
from ..run.file import RunFile
from ..run.state import Changes, Decision, GroupState, change
from .regroup import free_ids, split
from .shapes import by_group, following, shape_ids
from .tally import Tally

Chosen = Mapping[int, tuple[int, ...]]  # some of the members of some groups
BY_HAND: dict[str, Any] = {"status": Status.ADJUSTED.value, "was_adjusted": True}


class Review:
    """The state in memory leads. If the file cannot follow, `unsaved` says why, and the decisions
    wait in `rescue_folder` until it can, even across a crash.
    """

    def __init__(self, path: Path, rescue_folder: Path | None = None) -> None:
        self.file = RunFile(path)
        self._saved = self.file.load()
        self.state = self._saved.copy()
        self.tally = Tally(self.groups.values())
        self.unsaved: AlignerError | None = None
        self.version = 0  # rises whenever the decisions or the file change
        self._touched: set[int] = set()
        self._rescue_folder = rescue_folder
        self._recover()

    @property
    def groups(self) -> Mapping[int, GroupState]:
        return self.state.groups

    @property
    def can_undo(self) -> bool:
        return self.state.done > 0

    @property
    def can_redo(self) -> bool:
        return self.state.done < len(self.state.history)

    def accept(self, group_ids: Iterable[int]) -> None:
        """A group with its new shapes, and a shape with its move. What is gone is accepted only by itself."""
        chosen = list(group_ids)
        if len(chosen) > 1:
            chosen = [each for each in chosen if self.groups[each].change != Change.GONE]
        self.decide("accept", self._accepting([*chosen, *self.shapes_in(chosen)]))

    def reject(self, group_ids: Iterable[int]) -> None:
        """A group with its new shapes. The building of a rejected shape still moves with its group."""
        self.decide("reject", self._rejecting(group_ids))

    def judge(self, right: Iterable[int], wrong: Iterable[int]) -> None:
        """As on a sheet, which shows a group without its new shapes."""
        self.decide("judge", self._accepting(right) + self._rejecting(wrong))

    def shapes_in(self, group_ids: Iterable[int]) -> list[int]:
        """The proposals of new shapes for their buildings, unless those are rejected."""
        members = [number for each in group_ids for number in self.groups[each].members]
        return list(shape_ids(self.groups, members).values()) if members and self.tally.proposals() else []

    def confident(self, confidence: float, whole_groups: bool) -> Chosen:
        """The pending buildings that reach this confidence, each by itself or only if all in its group do."""
        chosen = {}
        for group_id, state in self.groups.items():
            if state.is_pending:
                sure = tuple(n for n in state.members if self.state.verdicts[n - 1].reaches(confidence))
                if sure and (sure == state.members or not whole_groups):
                    chosen[group_id] = sure
        return chosen

    def accept_buildings(self, chosen: Chosen, proposals: Iterable[int] = ()) -> None:
        """What is left of a group stays pending, under the group's id."""
        self.decide("accept", self._accepting(proposals, chosen))

    def move(self, group_id: int, pose: Pose) -> None:
        state = self.groups[group_id]
        check_movable(state)
        if state.change:
            move = stacked([Move(self.file.pivot_of(state), pose)])
            self.reshape(group_id, self.file.projection.move([bytes.fromhex(state.outline)], *move)[0])
        else:
            shapes = self._approving(self.shapes_in([group_id]))
            self.decide("move", change(group_id, state, pose=pose, **BY_HAND) + shapes)

    def reshape(self, group_id: int, outline: bytes) -> None:
        """Give a proposal another outline, in the footprints' CRS."""
        state = self.groups[group_id]
        check_movable(state)
        edited = change(group_id, state, **self.file.outline_values([outline])[0], **BY_HAND)
        self.decide("reshape", edited + self._accepting([], self._unapproved([state.building])))

    def draw(self, outline: bytes, building: int = 0) -> int:
        """An outline of the analyst's, for that building or else for a new one. Returns its proposal's id."""
        shapes = (
            i
            for i, each in self.groups.items()
            if each.change == Change.RESHAPED and each.building == building
        )
        if group_id := next(shapes, None):
            self.reshape(group_id, outline)
            return group_id
        new_ids = self.unused_ids()
        group_id = next(new_ids)
        kind = Change.RESHAPED if building else Change.NEW
        state = self.file.proposal(group_id, kind, outline, building=building, **BY_HAND)
        moves = self._accepting([], self._unapproved([building]), new_ids)
        self.decide("draw", [(group_id, None, state._asdict()), *moves])
        return group_id

    def unused_ids(self) -> Iterator[int]:
        """For proposals. A layer may still have the outline of one that was undone."""
        applied = (group_id for group_id, _, _ in read_applied_shapes(self.file))
        return count(max([*self.groups, *applied], default=0) + 1)

    def detach(self, group_id: int, building: int) -> int:
        """Make one building a group of its own, where it is and decided as it is. Returns that group's id."""
        if len(self.groups[group_id].members) <= 1:
            raise CannotFix("This building is already alone in its group. Move the group instead.")
        self.decide("detach", self._parting(group_id, (building,), free_ids(self.state)))
        return max(self.groups)

    def annotate(self, group_id: int, note: str) -> None:
        self.decide("note", change(group_id, self.groups[group_id], note=note.strip()))

    def decide(self, label: str, changes: Changes) -> None:
        """As one step of the history, with what follows from it for new shapes."""
        if changes:
            shapes = following(self.file, self.state, changes) if self.tally.proposals() else []
            self.state.history[self.state.done :] = [Decision(label, changes + shapes)]
            self._go_to(self.state.done + 1)

    def undo(self) -> list[int]:
        """Returns the groups that it changed."""
        return self._go_to(self.state.done - 1) if self.can_undo else []

    def redo(self) -> list[int]:
        return self._go_to(self.state.done + 1) if self.can_redo else []

    def save(self) -> None:
        """Bring the file up to date, or set `unsaved`."""
        if not self._touched:
            return
        rescue = self._rescue
        try:
            commit(self.file, self._saved, self.state, sorted(self._touched))
        except AlignerError as error:
            self.unsaved = error
            self._keep_elsewhere()
            return
        self.state.revision += 1
        self._saved = self.state.copy()
        self._touched = set()
        self.unsaved = None
        self.version += 1
        if rescue:
            rescue.unlink(missing_ok=True)

    def _accepting(
        self, group_ids: Iterable[int], buildings: Chosen | None = None, new_ids: Iterator[int] | None = None
    ) -> Changes:
        """These groups and proposals, the buildings of those that are shapes, and any other buildings."""
        whole = dict.fromkeys(group_ids)
        shapes = (self.groups[each] for each in whole if self.groups[each].change == Change.RESHAPED)
        numbers = [each.building for each in shapes] + [
            n for each in (buildings or {}).values() for n in each
        ]
        changes = self._approving(whole)
        new_ids = new_ids or free_ids(self.state)
        for group_id, members in self._unapproved(numbers).items():
            if group_id not in whole:
                changes += self._parting(group_id, members, new_ids, status=_approval(self.groups[group_id]))
        return changes

    def _approving(self, group_ids: Iterable[int]) -> Changes:
        states = ((group_id, self.groups[group_id]) for group_id in group_ids)
        return [each for i, state in states for each in change(i, state, status=_approval(state))]

    def _unapproved(self, buildings: Iterable[int]) -> Chosen:
        found = by_group(self.groups, filter(None, buildings))
        return {group_id: each for group_id, each in found.items() if not self.groups[group_id].is_approved}

    def _rejecting(self, group_ids: Iterable[int]) -> Changes:
        return [each for i in group_ids for each in change(i, self.groups[i], status=Status.REJECTED.value)]

    def _parting(
        self, group_id: int, members: tuple[int, ...], new_ids: Iterator[int], **values: Any
    ) -> Changes:
        """Give these members other values than the rest of their group."""
        state = self.groups[group_id]
        rest = state._replace(members=tuple(sorted(set(state.members) - set(members))))
        parts = [rest, state._replace(members=members, **values)]
        return split(self.file, self.state, group_id, [each for each in parts if each.members], new_ids)

    def _go_to(self, done: int) -> list[int]:
        changed = self._step_to(done)
        self.save()
        return changed

    def _step_to(self, done: int) -> list[int]:
        changed = list(dict.fromkeys(group_id for group_id, _, _ in self.state.changes_to(done)))
        self.tally.count(filter(None, map(self.groups.get, changed)), -1)
        self.state.step_to(done)
        self.tally.count(filter(None, map(self.groups.get, changed)), 1)
        self._touched.update(changed)
        self.version += 1
        return changed

    @property
    def _rescue(self) -> Path | None:
        """Named for the state of the file that the decisions follow on, wherever that file is."""
        name = f"{int(self.file.info['run_id'], 16):032x}-{int(self._saved.revision)}.json"
        return self._rescue_folder and self._rescue_folder / name

    def _keep_elsewhere(self) -> None:
        if self._rescue:
            history = self.state.history
            shared = sum(one is other for one, other in zip(self._saved.history, history))
            kept = {"shared": shared, "added": history[shared:], "done": self.state.done}
            with suppress(AlignerError), written_whole(self._rescue) as draft:  # memory still has them
                draft.write_text(json.dumps(kept))

    def _recover(self) -> None:
        if self._rescue and self._rescue.exists():
            kept = json.loads(self._rescue.read_text())
            self._step_to(min(self.state.done, kept["shared"]))
            self.state.history[kept["shared"] :] = [Decision(*each) for each in kept["added"]]
            self._go_to(kept["done"])


def _approval(state: GroupState) -> str:
    """A group that was corrected by hand stays `adjusted`."""
    return (Status.ADJUSTED if state.was_adjusted else Status.ACCEPTED).value


def check_movable(state: GroupState) -> None:
    if state.change == Change.GONE:
        raise CannotFix("That a building is gone can only be accepted or rejected.")
