"""What a review comes to, building by building."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..data import wkb
from ..data.pose import Pose, common_offset_m, displacement
from ..data.proposal import Change, new_building_values
from ..data.result import Status
from ..data.table import Field, Kind, Table, free_name
from ..errors import BadSetting, NothingAccepted
from ..execution.batches import batches
from ..lazy import lazy
from ..run.file import Proposed, RunFile
from ..run.state import GroupState, ReviewState
from ..run.summary import shift_in_words
from ..wording import counted, figure
from .shapes import confident_outlines


class Building(NamedTuple):
    group_id: int | None
    state: GroupState | None  # None for a feature without area
    status: str
    confidence: float | None
    flag: str
    uncertainty_m: float | None
    has_own_move: bool  # within its group

    @property
    def is_approved(self) -> bool:
        return self.status in (Status.ACCEPTED, Status.ADJUSTED)

    @property
    def moves(self) -> bool:
        if self.state is None or not self.is_approved:
            return False
        return self.has_own_move or self.state.pose != Pose()


@dataclass(frozen=True)
class ExportSummary:
    """Counts of buildings. `str()` gives them in words."""

    buildings: int
    moved: int
    rejected: int
    pending: int
    warnings: tuple[str, ...] = ()
    changes: int = 0  # accepted proposals
    removed_offset_m: tuple[float, float] | None = None  # east and north

    def __str__(self) -> str:
        moved = f"Moved {figure(self.moved)} of {counted(self.buildings, 'building')}."
        changes = f"Marked {counted(self.changes, 'accepted change')} of shape." if self.changes else ""
        staying = staying_in_words(self.rejected, self.pending)
        removed = (
            self.removed_offset_m
            and f"Left out their common offset, {shift_in_words(*self.removed_offset_m)}."
        )
        return " ".join(filter(None, [moved, removed, staying, changes, *self.warnings]))


def staying_in_words(rejected: int, pending: int) -> str:
    kept = [
        f"{figure(count)} {word}" for count, word in ((rejected, "rejected"), (pending, "pending")) if count
    ]
    return f"Left where they were: {' and '.join(kept)}." if kept else ""


@dataclass(frozen=True)
class Outcome:
    file: RunFile
    groups: Mapping[int, GroupState]
    source: Table
    buildings: Sequence[Building]
    accepted: Sequence[Proposed]
    removed_m: tuple[float, float] | None = None  # an offset that is taken out of every move

    @classmethod
    def of(
        cls,
        file: RunFile,
        review: ReviewState,
        accept_above: float | None = None,
        accept_shapes_above: float | None = None,
    ) -> Outcome:
        """Pending buildings whose confidence is at least `accept_above` count as accepted.

        So do the pending shapes, with their moves, and the new buildings that reach `accept_shapes_above`.
        """
        for least in filter(None, [accept_above, accept_shapes_above]):
            if not 0 <= least <= 1:
                raise BadSetting("The confidence to accept", least, "a number from 0 to 1")
        groups = review.groups
        taken = set() if accept_shapes_above is None else set(confident_outlines(review, accept_shapes_above))
        reshaped = {groups[each].building for each in taken}
        group_ids: list[int | None] = [None] * len(review.verdicts)
        for key, group in groups.items():
            for number in group.members:
                group_ids[number - 1] = key
        have_own_moves = file.have_own_moves(range(1, len(group_ids) + 1)).tolist()
        buildings = []
        for number, group_id, verdict, has_own_move in zip(
            count(1), group_ids, review.verdicts, have_own_moves
        ):
            state = None if group_id is None else groups[group_id]
            status = state.status if state else Status.PENDING.value
            if state and state.is_pending and (verdict.reaches(accept_above) or number in reshaped):
                status = Status.ACCEPTED.value
            buildings.append(Building(group_id, state, status, *verdict, has_own_move))
        accepted = [
            Proposed.of(each)
            for i, each in groups.items()
            if each.change and (each.is_approved or i in taken)
        ]
        return cls(file, groups, file.source_table(), buildings, accepted)

    @classmethod
    def of_run(
        cls, path: Path, accept_above: float | None = None, accept_shapes_above: float | None = None
    ) -> Outcome:
        """With the decisions that are saved in it."""
        file = RunFile(path)
        return cls.of(file, file.load(), accept_above, accept_shapes_above)

    def without_offset(self) -> Outcome:
        """Only each building's own error is corrected, so all stay in the footprints' frame."""
        is_approved = np.array([bool(each.state) and each.is_approved for each in self.buildings], bool)
        if not is_approved.any():
            raise NothingAccepted
        offset_m = common_offset_m(self.own_poses()[is_approved, :2])
        outlines = self.file.projection.shift([each.geometry for each in self.accepted], lambda *_: -offset_m)
        accepted = [each._replace(geometry=outline) for each, outline in zip(self.accepted, outlines)]
        return replace(self, accepted=accepted, removed_m=(float(offset_m[0]), float(offset_m[1])))

    def geometries(self) -> list[bytes | None]:
        """Of the input, with the moves made. Whatever does not move keeps its very bytes."""
        geometries = list(self.source.wkbs)
        for batch in batches(len(self.moving), wkb.GEOMETRIES_AT_ONCE):
            rows = self.moving[batch]
            for row, geometry in zip(rows, self.moved([geometries[row] or b"" for row in rows], rows)):
                geometries[row] = geometry
        return geometries

    @lazy
    def moving(self) -> list[int]:
        if self.removed_m:
            return [row for row, each in enumerate(self.buildings) if each.state and each.is_approved]
        return [row for row, each in enumerate(self.buildings) if each.moves]

    @property
    def reshaped(self) -> dict[int, bytes]:
        """The accepted new shapes, by row."""
        found = (each for each in self.accepted if each.change == Change.RESHAPED)
        return {each.building - 1: each.geometry for each in found if each.building}

    @property
    def added(self) -> list[bytes]:
        return [each.geometry for each in self.accepted if each.building is None]

    def corrected(self, only_moved: bool = False) -> Table:
        """The input with the moves made, and with the accepted changes of shape."""
        table = replace(self.source, geometries=self.geometries())
        if self.accepted:
            table = _with_changes(table, self.accepted)
        if not only_moved:
            return table
        changed = {
            *self.moving,
            *(each.building - 1 for each in self.accepted if each.building),
            *range(len(self.buildings), len(table.rows)),
        }
        return table.subset(sorted(changed))

    def moves(self, rows: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """(n, 2) pivots and (n, 3) poses of these buildings, proposed or decided. Each must have a group."""
        states = [state for row in rows if (state := self.buildings[row].state)]
        pivots, poses = self.file.moves([row + 1 for row in rows], states)
        return pivots, poses - (*self.removed_m, 0) if self.removed_m else poses

    def moved(self, geometries: Sequence[bytes], rows: Sequence[int]) -> list[bytes]:
        """Each geometry, moved as the building beside it is."""
        return self.file.projection.move(geometries, *self.moves(rows)) if geometries else []

    def own_poses(self) -> np.ndarray:
        """(building, 3): the movement of each one's centroid, proposed or decided."""
        own = np.zeros((len(self.buildings), 3))
        for batch in batches(len(own), wkb.GEOMETRIES_AT_ONCE):
            footprints = self.file.in_frame(self.source.wkbs[batch])
            footprints = [each for each in footprints if self.buildings[batch.start + each.row].state]
            rows = [batch.start + each.row for each in footprints]
            pivots, poses = self.moves(rows)
            centroids = np.reshape([each.centroid for each in footprints], (-1, 2))
            own[rows] = np.column_stack([displacement(centroids - pivots, poses), poses[:, 2]])
        return own

    def summary(self, warnings: Sequence[str] = ()) -> ExportSummary:
        counts = Counter(each.status for each in self.buildings)
        is_aligned = any(each.state for each in self.buildings)
        return ExportSummary(
            len(self.buildings),
            len(self.moving),
            counts[Status.REJECTED.value],
            counts[Status.PENDING.value] if is_aligned else 0,
            tuple(warnings),
            len(self.accepted),
            self.removed_m,
        )


def _with_changes(table: Table, accepted: Sequence[Proposed]) -> Table:
    """New buildings come last. One that is gone is marked, and left for the user to delete."""
    added = [
        Field("change", Kind.TEXT),
        *[Field("wall_height_m", Kind.REAL)] * any(each.wall_height_m for each in accepted),
    ]
    fields = [
        Field(free_name(each.name, [field.name for field in table.fields]), each.kind) for each in added
    ]
    rows = [(*row, *[None] * len(added)) for row in table.rows]
    geometries = list(table.wkbs)
    has_single_polygons = wkb.POLYGON in {each.kind for each in wkb.headers(geometries)}
    like = wkb.as_polygon if has_single_polygons else bytes
    for each in accepted:
        marks = (each.change, each.wall_height_m)[: len(added)]
        if each.building is None:
            rows.append((*new_building_values(table.fields), *marks))
            geometries.append(like(each.geometry))
        else:
            rows[each.building - 1] = (*table.rows[each.building - 1], *marks)
            if each.change == Change.RESHAPED:
                geometries[each.building - 1] = like(each.geometry)
    return replace(table, fields=[*table.fields, *fields], rows=rows, geometries=geometries)
