"""One open review: what each command does, to the decisions, the table and the map."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsPointXY

from ...core.data.pose import Pose, followed_by
from ...core.data.result import Alternatives
from ...core.errors import CannotFix
from ...core.review.review import Review
from ...core.review.snap import snap
from ...core.run import layout
from ...core.run.file import Proposed
from ...core.run.state import GroupState
from ...core.wording import counted
from ..common import profile_folder, tr
from ..questions import confirmed
from .map_view import MapView
from .rasters import cue_source
from .table import GroupTable


class Session:
    def __init__(self, path: Path, table: GroupTable, canvas: Any) -> None:
        self.review = Review(path, profile_folder("unsaved"))
        self.table, self.map = table, MapView(canvas, path)
        self.found: Alternatives | None = None
        self.proposed: Proposed | None = None
        self.building: int | None = None  # the one last clicked
        self.follows = True  # whether the map zooms to a chosen row
        self._originals: Sequence[bytes] = ()

    @property
    def state(self) -> GroupState | None:
        return self.review.groups.get(self.table.current_id or 0)

    def show_chosen(self) -> None:
        self.building, self.found, self.proposed, self._originals = None, None, None, ()
        self.map.show("both")
        try:
            state, file = self.state, self.review.file
            if state and state.change:
                (self.proposed,) = file.proposals([state.origin_id])
                self._originals = file.originals([self.proposed.building] if self.proposed.building else [])
            elif state:
                self._originals, self.found = file.originals(state.members), file.alternatives(state)
        finally:
            self.map.outline(self.map.old, self._originals)
            self.preview()
        if (self._originals or self.proposed) and self.follows:
            self.map.zoom()

    def preview(self, pose: Pose | None = None) -> None:
        """Outline the current group at `pose`, or where it is."""
        state, moved, picked = self.state, [], []
        if state and len(state.members) == len(self._originals):
            moved = self.review.file.placed(state._replace(pose=pose or state.pose), self._originals)
            picked = [
                each
                for each, number in zip(moved, state.members)
                if number == self.building and len(moved) > 1
            ]
        self.map.outline(self.map.new, [self.proposed.geometry] if self.proposed else moved)
        self.map.outline(self.map.picked, picked)

    def to_frame(self, point: QgsPointXY) -> np.ndarray:
        located = self.map.to_layer(point)
        return self.review.file.projection.to_frame(np.array([[located.x(), located.y()]]))[0]

    def pick(self, point: QgsPointXY) -> None:
        building = self.map.building_at(point)
        owners = (i for i, state in self.review.groups.items() if building in state.members)
        group_id = next(owners, None) or self.map.feature_at(point, layout.PROPOSALS)
        if group_id is not None:
            self._reveal(group_id, follow=False)
            self.building = building
            self.preview()

    def decide(self, accept: bool) -> None:
        """On the selected rows, and then on to the next that is pending."""
        chosen = self.table.selected_ids()
        if len(chosen) < 2 or self._confirmed(
            tr("Accept {}, with {}?") if accept else tr("Reject {}, with {}?"), chosen
        ):
            (self.review.accept if accept else self.review.reject)(chosen)
            self.table.choose(self.table.next_pending())

    def accept_above(self, confidence: float) -> None:
        self.review.accept(self.review.pending_above(confidence))
        if self.state is None or self.state.status != "pending":
            self.table.choose(self.table.next_pending())

    def flip(self) -> None:
        self.map.show("new" if self.map.showing == "old" else "old")

    def move(self, pose: Pose) -> None:
        self.review.move(self._current()[0], pose)

    def nudge(self, step: Pose) -> None:
        self.move(followed_by(self._current()[1].pose, step))

    def snap(self) -> None:
        state, file = self._current()[1], self.review.file
        self.move(
            state.pose
            if state.change
            else snap(file, state, cue_source(file, state, self.map.layers[layout.BUILDINGS]))
        )

    def take(self, name: str, what: str) -> None:
        """One of the run's other candidates."""
        self._current()
        if (pose := getattr(self.found, name, None)) is None:
            raise CannotFix(tr("The run found no {} for this group. Drag it instead.").format(what))
        self.move(pose)

    def detach(self) -> None:
        group_id, _ = self._current()
        if self.building is None:
            raise CannotFix(tr("Click the building on the map first, and then detach it."))
        self._reveal(self.review.detach(group_id, self.building), follow=False)

    def step(self, forward: bool) -> None:
        """Redo or undo, and show what changed."""
        count, changed = len(self.review.groups), self.review.redo() if forward else self.review.undo()
        if count != len(self.review.groups):
            self.table.rearrange()
        if existing := [group_id for group_id in changed[:3] if group_id in self.review.groups]:
            self._reveal(existing[-1], follow=len(changed) < 3 and existing[-1] != self.table.current_id)

    def _reveal(self, group_id: int, follow: bool) -> None:
        self.follows = follow
        try:
            self.table.reveal(group_id)
        finally:
            self.follows = True

    def _current(self) -> tuple[int, GroupState]:
        if self.table.current_id is None or self.state is None:
            raise CannotFix(tr("Choose a group first, in the table or on the map."))
        return self.table.current_id, self.state

    def size_of(self, group_ids: Sequence[int]) -> tuple[str, str]:
        buildings = sum(len(self.review.groups[group_id].members) for group_id in group_ids)
        return counted(len(group_ids), "group"), counted(buildings, "building")

    def _confirmed(self, question: str, group_ids: Sequence[int]) -> bool:
        return confirmed(self.table, question.format(*self.size_of(group_ids)))
