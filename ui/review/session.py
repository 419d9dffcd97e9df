"""One open review: what each command does, to the decisions, the table and the map."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from shapely.geometry import Polygon

from ...core.data.pose import Pose, followed_by
from ...core.data.proposal import Change
from ...core.data.result import Status
from ...core.errors import CannotFix
from ...core.review.editing import EditableOutline
from ...core.review.outlining import fitted_to_raster, roof_under
from ...core.review.review import Review, check_movable
from ...core.review.run_rasters import RunRasters
from ...core.review.shapes import by_group, shape_ids
from ...core.review.snap import snap
from ...core.review.subject import Subject, Subjects
from ...core.run import layout
from ...core.run.nearby import Nearby, at_point, groups_in
from ...core.run.state import GroupState
from ...core.wording import counted
from ..common import tr
from ..layers.sources import rasters_of
from ..questions import confirmed
from .map_view import MapView
from .overlay import Showing
from .table import GroupTable


class Trial(NamedTuple):
    """A place that is shown, and is no decision until it is accepted."""

    pose: Pose
    name: str


class Session:
    def __init__(self, review: Review, table: GroupTable, iface: Any) -> None:
        self.review = review
        self.table = table
        self.map = MapView(iface, review)
        self.group_id: int | None = None  # the one that is looked at
        self.subject: Subject | None = None
        self.trial: Trial | None = None
        self._subjects = Subjects(review.file)
        self._building: int | None = None  # the one last clicked
        self._follows = True  # whether the map zooms to a chosen row

    @property
    def path(self) -> Path:
        return self.review.file.path

    @property
    def state(self) -> GroupState | None:
        return self.review.groups.get(self.group_id or 0)

    @property
    def pose(self) -> Pose:
        """As it is shown."""
        return self.trial.pose if self.trial else self.state.pose if self.state else Pose()

    @property
    def editable(self) -> EditableOutline | None:
        """The outline of the chosen proposal or the clicked building, while it is shown where it lies."""
        if self.subject is None or self.state is None or self.trial:
            return None
        if self.state.change or self._building not in self.subject.members:
            return self.subject.editable
        if shape_id := self._clicked_shape:
            return self._subjects.of(self.review.groups[shape_id]).editable
        return self.subject.editable_member(self._building, self.pose)

    def find_rasters(self) -> None:
        self.map.rasters = None
        rasters = rasters_of(self.review.file, self.map.layers[layout.BUILDINGS])
        if rasters.infos:
            self.map.rasters = RunRasters(self.review.file, rasters, self.review.state)

    def rasters(self) -> RunRasters:
        if self.map.rasters is None:
            name = (self.review.file.info["dsm"] or self.review.file.info["ortho"])["name"]
            raise CannotFix(tr("This needs the raster “{}”. Add it to the project.").format(name))
        return self.map.rasters

    def show_selection(self) -> None:
        """One group is looked at closely, and several are highlighted."""
        chosen = self.table.selected_ids()
        several = chosen if len(chosen) > 1 else []
        self.map.highlight([number for each in several for number in self.review.groups[each].members])
        self._look_at(chosen[0] if len(chosen) == 1 else None)
        if self._follows:
            self.map.zoom()
        self.map.refresh()
        if self.subject and (upcoming := self.table.upcoming()):
            self.map.background.ask("upcoming", lambda: self._subjects.of(upcoming), lambda _: None)

    def follow_decisions(self) -> None:
        if self.subject and (self.state is None or self._has_other_shape(self.state, self.subject)):
            self._look_at(self.group_id)
        if self.pose != self.map.drawing.pose:
            self.map.pose(self.pose)
        if len(self.review.groups) != self.table.rows.listed_from:
            self.table.rearrange()
        if self.review.tally.proposals():
            self.map.follow_proposals()
        self.map.repaint_layers()

    def pick(self, point: np.ndarray, reach_m: float) -> None:
        if not np.isfinite(point).all():
            return
        is_flipped = self.map.overlay.showing is Showing.OLD
        if self.editable and self.editable.handle_at(point, reach_m):  # as the first half of a double click
            return
        building = self.subject.member_at(point, self.pose, 0) if self.subject and self.trial else None
        if building is None and (found := at_point(self.review.file, point, reach_m, is_flipped)):
            group_id, building = self._meant_by(found)
            self._reveal(group_id, follow=False)
        self._building = building
        self.map.pick(building)

    def lasso(self, points: np.ndarray) -> None:
        area = Polygon(points).buffer(0) if len(points) > 2 and np.isfinite(points).all() else Polygon()
        self._follows = False
        try:
            self.table.select([] if area.is_empty else groups_in(self.review.file, area))
        finally:
            self._follows = True

    def decide(self, accept: bool) -> None:
        """On the selected rows, and then on to the next that is pending."""
        chosen = self.selection()
        question = tr("Accept {}, with {}?") if accept else tr("Reject {}, with {}?")
        if len(chosen) > 1 and not confirmed(self.table, question.format(*self.size_of(chosen))):
            return
        if accept and self.trial:
            self.move(self.trial.pose)
        else:
            self.trial = None
            (self.review.accept if accept else self.review.reject)(chosen)
        self.table.choose_next()
        if accept and not all(self.review.groups[each].is_approved for each in chosen):
            raise CannotFix(
                tr("That a building is gone must be seen. Look at each, or check them on sheets.")
            )

    def skip(self) -> None:
        self.table.rows.skipped.update(self.selection())
        self.table.choose_next()

    def move(self, pose: Pose) -> None:
        self.review.move(self.current()[0], pose)
        self.trial = None

    def reshape(self, outline: EditableOutline) -> None:
        """Of the chosen proposal, or of the clicked building, whose new shape is then chosen."""
        group_id, subject = self.current()
        (geometry,) = self.review.file.projection.unproject([outline.checked_wkb()])
        if subject.members and self._building:
            self._show_drawn(self.review.draw(geometry, self._building))
        else:
            self.review.reshape(group_id, geometry)

    def fit_outline(self) -> None:
        group_id, subject = self.current()
        state = self.review.groups[group_id]
        check_movable(state)
        if self.trial:
            raise CannotFix(tr("Accept this place first, or go back with Esc."))
        if len(subject.members) == 1:
            self._building = subject.members[0]
        if (editable := self.editable) is None:
            raise CannotFix(tr("Click the building on the map first, and then fit its outline."))
        building = state.building if state.change else self._building or 0
        fitted = fitted_to_raster(self.review, self.rasters().fitter, editable.shape, building, group_id)
        self.reshape(EditableOutline.of(fitted))

    def outline_roof(self, point: np.ndarray) -> None:
        if np.isfinite(point).all():
            roof = roof_under(self.review, self.rasters().fitter, point)
            self._show_drawn(self.review.draw(self.review.file.projection.unproject([roof.wkb])[0]))

    def toggle_corner(self, point: np.ndarray, reach_m: float) -> None:
        """Take away the corner there, or add one to the wall there."""
        editable = self.editable
        if editable and (handle := editable.handle_at(point, reach_m)):
            self.reshape(editable.toggled(handle, point))

    def nudge(self, step: Pose) -> None:
        self.move(followed_by(self.pose, step))

    def try_pose(self, pose: Pose, name: str) -> None:
        check_movable(self.review.groups[self.current()[0]])
        self.trial = Trial(pose, name)
        self.map.pose(pose)

    def end_trial(self) -> None:
        self.trial = None
        self.map.pose(self.pose)

    def try_snapping(self) -> None:
        group_id, subject = self.current()
        check_movable(self.review.groups[group_id])
        cues = self.rasters().cues_around(subject.bounds(self.pose))
        best = snap(subject, self.pose, cues)
        if best == self.pose:
            raise CannotFix(tr("It is at the best fit nearby already."))
        self.try_pose(best, tr("the best fit nearby"))

    def try_alternative(self, field: str, name: str) -> None:
        """One of the run's other candidates. Asking for it again goes back."""
        pose = getattr(self.current()[1].alternatives, field, None)
        if pose is None:
            raise CannotFix(tr("For this group the run does not have {}. Drag it instead.").format(name))
        if self.trial and self.trial.name == name:
            self.end_trial()
        else:
            self.try_pose(pose, name)

    def detach(self) -> None:
        group_id, _ = self.current()
        if self._building is None:
            raise CannotFix(tr("Click the building on the map first, and then detach it."))
        self._reveal(self.review.detach(group_id, self._building), follow=False)

    def step(self, forward: bool) -> str | None:
        """Redo or undo, and show what changed. A trial is undone first."""
        if self.trial and not forward:
            self.end_trial()
            return None
        self.trial = None
        changed = self.review.redo() if forward else self.review.undo()
        if set(changed) - set(self.review.groups) or len(self.review.groups) != self.table.rows.listed_from:
            self.table.rearrange()
        existing = [group_id for group_id in changed if group_id in self.review.groups]
        self.map.read_others()
        if len(changed) > 2:
            text = tr("Redid a step on {}.") if forward else tr("Undid a step on {}.")
            return text.format(counted(len(changed), "group"))
        if existing:
            self._reveal(existing[-1], follow=existing[-1] != self.group_id)
        return None

    def selection(self) -> list[int]:
        if not (chosen := self.table.selected_ids()):
            raise CannotFix(tr("Choose a group first, in the table or on the map."))
        return chosen

    def current(self) -> tuple[int, Subject]:
        if self.group_id is None or self.subject is None:
            raise CannotFix(tr("Choose one group first, in the table or on the map."))
        return self.group_id, self.subject

    def size_of(self, group_ids: Sequence[int]) -> tuple[str, str]:
        buildings = sum(len(self.review.groups[group_id].members) for group_id in group_ids)
        return counted(len(group_ids), "group"), counted(buildings, "building")

    @property
    def _clicked_shape(self) -> int | None:
        """The proposal of a new shape for the clicked building."""
        if self._building is None or not self.review.tally.proposals():
            return None
        return shape_ids(self.review.groups, [self._building]).get(self._building)

    def _meant_by(self, found: Nearby) -> tuple[int | None, int | None]:
        """A group and a building. A building and its new shape lie on each other, so clicks take turns."""
        state = self.review.groups[found.group_id or 0]
        is_shape = state.change == Change.RESHAPED and state.status != Status.REJECTED
        building = state.building if is_shape else found.building
        if building and building == self._building and self._clicked_shape:
            return self._clicked_shape, None
        owners = by_group(self.review.groups, [state.building]) if is_shape else {}
        return next(iter(owners), found.group_id), building

    def _show_drawn(self, group_id: int) -> None:
        self.table.rearrange()
        self._reveal(group_id, follow=False)

    def _has_other_shape(self, state: GroupState, subject: Subject) -> bool:
        return self._subjects.of(state) is not subject if state.change else state.members != subject.members

    def _look_at(self, group_id: int | None) -> None:
        self.group_id = group_id
        self.subject = self.trial = self._building = None
        try:
            self.subject = self.state and self._subjects.of(self.state)
        finally:
            self.map.choose(group_id, self.subject, self.pose)

    def _reveal(self, group_id: int | None, follow: bool) -> None:
        self._follows = follow
        try:
            if group_id and group_id in self.review.groups and group_id != self.group_id:
                self.table.select([group_id])
        finally:
            self._follows = True
