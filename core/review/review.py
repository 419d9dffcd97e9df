"""A review: decisions, undo and redo, each saved as it is made."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from operator import attrgetter
from pathlib import Path

from ..data.footprint import read_footprints
from ..data.pose import Pose, about
from ..data.result import Status
from ..data.table import Table
from ..errors import AlignerError, CannotFix
from ..io.atomic import written_whole
from ..run.commit import commit
from ..run.file import RunFile, Saved
from ..run.state import Changes, Decision, GroupState, apply, change


class Review:
    """The state in memory leads. If the file cannot follow, `unsaved` says why, and the decisions
    wait in `rescue_folder` until it can, even across a crash.
    """

    def __init__(self, path: Path, rescue_folder: Path | None = None) -> None:
        self.file = RunFile(path)
        self._saved = self.file.load()
        self.groups = dict(self._saved.groups)
        self.history, self.done = list(self._saved.history), self._saved.done
        self.unsaved: AlignerError | None = None
        self.version = 0  # rises whenever the decisions or the file change
        self._touched: set[int] = set()
        self._rescue = rescue_folder and rescue_path(
            rescue_folder, self.file.info["run_id"], self._saved.revision
        )
        self._recover()

    def counts(self, of_buildings: bool = False) -> Counter[str]:
        """Groups, or their buildings, per status."""
        if of_buildings:
            return Counter(state.status for state in self.groups.values() for _ in state.members)
        return Counter(map(attrgetter("status"), self.groups.values()))

    def accept(self, group_ids: Iterable[int]) -> None:
        """A group that was corrected by hand stays `adjusted`."""
        self._set_status(
            "accept",
            {i: Status.ADJUSTED if self.groups[i].was_adjusted else Status.ACCEPTED for i in group_ids},
        )

    def reject(self, group_ids: Iterable[int]) -> None:
        self._set_status("reject", dict.fromkeys(group_ids, Status.REJECTED))

    def pending_above(self, confidence: float) -> list[int]:
        pending = (
            (group_id, state) for group_id, state in self.groups.items() if state.status == Status.PENDING
        )
        return [i for i, state in pending if state.confidence is not None and state.confidence >= confidence]

    def move(self, group_id: int, pose: Pose) -> None:
        if self.groups[group_id].change:
            raise CannotFix("A proposed shape can only be accepted or rejected. Edit it after the export.")
        self._decide(
            "move",
            change(
                group_id, self.groups[group_id], pose=pose, status=Status.ADJUSTED.value, was_adjusted=True
            ),
        )

    def detach(self, group_id: int, building: int) -> int:
        """Make one building a group of its own, where it is now. Returns that group's id."""
        state, file = self.groups[group_id], self.file
        if len(state.members) == 1:
            raise CannotFix("This building is already alone in its group. Move the group instead.")
        (footprint,) = read_footprints(Table("", [], [], file.originals([building])), file.projection)
        x, y = file.projection.from_frame(footprint.centroid[None])[0].tolist()
        pose = about(state.pose, file.pivot_of(state), footprint.centroid)
        confidence, flag, _ = file.verdicts()[building - 1]
        alone = GroupState(
            (building,), (x, y), pose, confidence, flag, Status.ADJUSTED.value, True, state.origin_id
        )
        new_id, rest = max(self.groups) + 1, tuple(each for each in state.members if each != building)
        self._decide("detach", [*change(group_id, state, members=rest), (new_id, None, alone._asdict())])
        return new_id

    def undo(self) -> list[int]:
        """Returns the groups that it changed."""
        return self._go_to(self.done - 1) if self.done else []

    def redo(self) -> list[int]:
        return self._go_to(self.done + 1) if self.done < len(self.history) else []

    def save(self) -> None:
        """Bring the file up to date, or set `unsaved`."""
        if not self._touched:
            return
        now = Saved(self._saved.revision + 1, dict(self.groups), list(self.history), self.done)
        try:
            commit(self.file, self._saved, now, sorted(self._touched))
        except AlignerError as error:
            self.unsaved = error
            self._keep_elsewhere()
            return
        self._saved, self._touched, self.unsaved = now, set(), None
        self.version += 1
        if self._rescue:
            self._rescue.unlink(missing_ok=True)
            self._rescue = rescue_path(self._rescue.parent, self.file.info["run_id"], now.revision)

    def _set_status(self, label: str, statuses: dict[int, Status]) -> None:
        self._decide(
            label,
            [
                each
                for i, status in statuses.items()
                for each in change(i, self.groups[i], status=status.value)
            ],
        )

    def _decide(self, label: str, changes: Changes) -> None:
        if changes:
            self.history[self.done :] = [Decision(label, changes)]
            self._go_to(self.done + 1)

    def _go_to(self, done: int) -> list[int]:
        changed = self._step_to(done)
        self.save()
        return changed

    def _step_to(self, done: int) -> list[int]:
        undone = [each.reversed() for each in reversed(self.history[done : self.done])]
        changes = [
            one
            for each in (*undone, *(each.changes for each in self.history[self.done : done]))
            for one in each
        ]
        apply(self.groups, changes)
        changed, self.done = [group_id for group_id, _, _ in changes], done
        self._touched.update(changed)
        self.version += 1
        return changed

    def _keep_elsewhere(self) -> None:
        if self._rescue:
            shared = sum(one is other for one, other in zip(self._saved.history, self.history))
            with suppress(AlignerError), written_whole(self._rescue) as draft:  # memory still has them
                draft.write_text(
                    json.dumps({"shared": shared, "added": self.history[shared:], "done": self.done})
                )

    def _recover(self) -> None:
        if self._rescue and self._rescue.exists():
            kept = json.loads(self._rescue.read_text())
            self._step_to(min(self.done, kept["shared"]))
            self.history[kept["shared"] :] = [Decision(*each) for each in kept["added"]]
            self._go_to(kept["done"])


def rescue_path(folder: Path, run_id: str, revision: int) -> Path:
    """Named for the state of the file that the decisions follow on, wherever that file is."""
    return folder / f"{int(run_id, 16):032x}-{int(revision)}.json"
