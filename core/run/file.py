"""Reading from a run's GeoPackage. Each call opens the file anew, so nothing keeps it locked."""

from __future__ import annotations

import itertools
import json
import math
import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..data import wkb
from ..data.footprint import Footprint, measured, read_footprints
from ..data.frame import Frame, Projection
from ..data.pose import Pose, composed
from ..data.proposal import Change
from ..data.repair import Repaired
from ..data.result import Alternatives, Status
from ..data.table import Field, Kind, Table
from ..io import geopackage
from ..io.sql import sql
from ..maths.geometry import make_valid, shapes_of
from . import layout, versions
from .reader import read_info, reading
from .soundness import LARGEST, check_review, checked_geometry, checked_numbers
from .state import Decision, GroupState, ReviewState, StoredVerdict

BRIEF_WAIT_S = 0.3  # for a lock, where the user is waiting too
_PROPOSALS = (
    "SELECT group_id, change, status, confidence, building_no, note, wall_height_m, geom FROM proposals"
)
_NO_OWN_MOVES = np.full((1, 6), np.inf)  # a row that no building has, which ends every search


class Proposed(NamedTuple):
    change: str
    building: int | None
    wall_height_m: float | None
    note: str
    geometry: bytes

    @classmethod
    def of(cls, state: GroupState) -> Proposed:
        outline = bytes.fromhex(state.outline)
        return cls(state.change, state.building or None, state.wall_height_m, state.remark, outline)


class RunFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        with reading(path) as db:
            self.info = read_info(db, path)
            self.crs_wkt: str = self.info["footprints"]["crs_wkt"]
            self.frame = Frame.from_values(self.info["frame"])
            self.version = versions.first_format(self.info)
            self._own_moves = _read_own_moves(db) if versions.has_own_moves(self.version) else _NO_OWN_MOVES
            self._own_numbers = self._own_moves[:, 0].copy()
            self.projection = Projection(self.crs_wkt, self.frame)

    def load(self) -> ReviewState:
        with reading(self.path) as db:
            db.execute("BEGIN")  # one consistent view
            info = read_info(db, self.path)
            groups = {**_read_groups(db), **self._proposed_groups(db)}
            if versions.has_review_tables(info["format_version"]):
                for group_id, note in db.execute("SELECT group_id, note FROM notes"):
                    groups[group_id] = groups[group_id]._replace(note=note)
            log = db.execute("SELECT label, changes, undone FROM decisions ORDER BY fid").fetchall()
            history = [Decision(label, json.loads(changes)) for label, changes, _ in log]
            done = sum(not undone for _, _, undone in log)
            state = ReviewState(groups, _read_verdicts(db, self.version), history, done, info["revision"])
            check_review(db, state)
        return state

    def pivot_of(self, state: GroupState) -> np.ndarray:
        return self.projection.to_frame(np.array([state.pivot]))[0]

    def originals(self, numbers: Sequence[int]) -> list[bytes]:
        with reading(self.path, BRIEF_WAIT_S) as db:
            return read_geometries(db, layout.ORIGINALS, numbers)

    def without_new_shapes(self, numbers: Sequence[int]) -> list[bytes]:
        """The old outlines at their saved places. A run that only reshapes has new ones in `buildings`."""
        with reading(self.path, BRIEF_WAIT_S) as db:
            has_moves = db.execute("SELECT 1 FROM groups").fetchone()
            return read_geometries(db, layout.BUILDINGS if has_moves else layout.ORIGINALS, numbers)

    def have_own_moves(self, numbers: Sequence[int]) -> np.ndarray:
        return self._own_rows(numbers)[:, 0] == numbers

    def moves(self, numbers: Sequence[int], states: Sequence[GroupState]) -> tuple[np.ndarray, np.ndarray]:
        """(n, 2) pivots and (n, 3) poses: each building's own move, and then that of the state beside it."""
        pivots = self.projection.to_frame(_as_array([state.pivot for state in states], 2))
        poses = _as_array([state.pose for state in states], 3)
        rows = self._own_rows(numbers)
        has_own = (rows[:, 0] == numbers)[:, None]
        own_pivots = np.where(has_own, rows[:, 1:3], pivots)
        return own_pivots, composed(own_pivots, np.where(has_own, rows[:, 3:], 0), pivots, poses)

    def placed(self, state: GroupState, originals: Sequence[bytes]) -> list[bytes]:
        """A group's original geometries where they now are."""
        if not originals:
            return []
        return self.projection.move(originals, *self.moves(state.members, [state] * len(originals)))

    def in_frame(self, geometries: Sequence[bytes | None]) -> list[Footprint]:
        """Each has its position among `geometries` for a row."""
        return read_footprints(Table("", [], [], geometries), self.projection)

    def alternatives(self, state: GroupState) -> Alternatives | None:
        with reading(self.path, BRIEF_WAIT_S) as db:
            query = "SELECT step_m, shortfall, second_best, neighbours FROM candidates WHERE group_id = ?"
            step_m, packed, *poses = db.execute(query, [state.origin_id]).fetchone()
            if packed is None:
                return None
            shortfall = np.frombuffer(zlib.decompress(packed), np.uint8)
            square = shortfall.reshape(math.isqrt(len(shortfall)), -1)
            others = [Pose(*checked_numbers(json.loads(text), 3)) if text else None for text in poses]
            return Alternatives(square, float(step_m), others[0], others[1])

    def outlines_in_frame(self, outlines: Sequence[bytes]) -> list[Footprint]:
        """As `in_frame`, for proposals. Their sharp tips are meant, and so are not taken for spikes."""
        projected = self.projection.project(outlines)
        shapes = [Repaired.of(make_valid(each), is_sound=True) for each in shapes_of(projected)]
        return measured(range(len(outlines)), shapes, ())

    def proposal(self, group_id: int, change: Change, outline: bytes, **values: Any) -> GroupState:
        """The state of a pending one, with any other `values`."""
        state = GroupState((), (0, 0), Pose(), None, "", Status.PENDING.value, False, group_id, change.value)
        return state._replace(**self.outline_values([outline])[0], **values)

    def outline_values(self, outlines: Sequence[bytes]) -> list[dict[str, Any]]:
        """What the state of a proposal has of each."""
        areas_m2 = {each.row: round(each.area_m2, 1) for each in self.outlines_in_frame(outlines)}
        return [
            {
                "outline": (wkb.as_multipolygon(each) or each).hex(),
                "area_m2": areas_m2.get(row, 0.0),
                "pivot": tuple(wkb.points(each).mean(axis=0).tolist()),
            }
            for row, each in enumerate(outlines)
        ]

    def attributes(self, numbers: Sequence[int]) -> list[dict[str, Any]]:
        """The input's own, of these buildings."""
        names = [each["name"] for each in self.info["fields"]]
        stored = [layout.BUILDING_KEY, *(each["stored_as"] for each in self.info["fields"])]
        query = sql("SELECT {columns} FROM buildings WHERE building_no = ?", columns=stored)
        with reading(self.path, BRIEF_WAIT_S) as db:
            return [dict(zip(names, db.execute(query, [number]).fetchone()[1:])) for number in numbers]

    def source_table(self) -> Table:
        """The input, as it was read."""
        described = self.info["fields"]
        source = self.info["footprints"]
        with reading(self.path) as db:
            stored = [Field(each["stored_as"], Kind(each["type"])) for each in described]
            rows = geopackage.read_rows(db, layout.BUILDINGS, stored, layout.BUILDING_KEY)
            originals = db.execute("SELECT exact_wkb, geom FROM originals ORDER BY building_no")
            geometries = [checked_geometry(exact) or _geometry(blob) for exact, blob in originals]
        fields = [
            Field(each["name"], field.kind, each.get("is_id", False))
            for each, field in zip(described, stored)
        ]
        table = Table(source["name"], fields, rows, geometries, self.crs_wkt, source["source"])
        return replace(table, files=self.inputs, routes=self.frame.routes)

    @property
    def inputs(self) -> list[str]:
        """The run, and the files that it was made from."""
        sources = [self.info[key]["source"] for key in ("footprints", "dsm", "ortho") if self.info[key]]
        return [str(self.path), *sources, *(self.info["footprints"].get("files") or ())]

    def _own_rows(self, numbers: Sequence[int]) -> np.ndarray:
        """(n, 6): each one's row of the own moves if it has any, and else some other."""
        return self._own_moves[np.searchsorted(self._own_numbers, numbers)]

    def _proposed_groups(self, db: sqlite3.Connection) -> dict[int, GroupState]:
        has_confidence = versions.has_proposal_figures(self.version)
        rows = db.execute(
            _PROPOSALS if has_confidence else _PROPOSALS.replace("confidence", "NULL")
        ).fetchall()
        outlines = self.outline_values([_geometry(row[-1]) or b"" for row in rows])
        groups = {}
        for (group_id, change, status, confidence, building, note, height_m, _), values in zip(
            rows, outlines
        ):
            state = GroupState(
                (), (0, 0), Pose(), confidence, "", status, status == "adjusted", group_id, change
            )
            groups[group_id] = state._replace(
                **values, building=building or 0, remark=note or "", wall_height_m=height_m
            )
        return groups


def _read_groups(db: sqlite3.Connection) -> dict[int, GroupState]:
    members: dict[int, list[int]] = {}
    for number, group_id in db.execute("SELECT building_no, group_id FROM buildings ORDER BY 1"):
        members.setdefault(group_id, []).append(number)
    rows = db.execute(
        "SELECT group_id, pivot_x, pivot_y, confidence, flag, status, was_adjusted, origin_id, "
        "shift_x_m, shift_y_m, rotation_deg FROM groups"
    )
    return {
        group_id: GroupState(
            tuple(members[group_id]), (x, y), Pose(*pose), confidence, flag, status, bool(adjusted), origin_id
        )
        for group_id, x, y, confidence, flag, status, adjusted, origin_id, *pose in rows
        if group_id in members
    }


def _read_verdicts(db: sqlite3.Connection, version: int) -> list[StoredVerdict]:
    if versions.has_uncertainty(version):
        query = "SELECT confidence, flag, uncertainty_m FROM buildings ORDER BY building_no"
    else:
        query = "SELECT confidence, flag, NULL FROM buildings ORDER BY building_no"
    return list(map(cache(StoredVerdict._make), db.execute(query)))  # a million have a few thousand values


def _read_own_moves(db: sqlite3.Connection) -> np.ndarray:
    """(building, 6): its number, a pivot and a pose, by rising numbers."""
    query = "SELECT building_no, pivot_x_m, pivot_y_m, shift_x_m, shift_y_m, rotation_deg FROM own_moves"
    rows = _as_array(db.execute(query + " ORDER BY 1"), 6)
    if not (np.abs(rows) < LARGEST).all():
        raise ValueError("one of its moves is damaged")
    return np.concatenate([rows, _NO_OWN_MOVES])


def _as_array(rows: Iterable[Sequence[float]], width: int) -> np.ndarray:
    return np.fromiter(itertools.chain.from_iterable(rows), float).reshape(-1, width)


def read_geometries(db: sqlite3.Connection, layer: str, numbers: Sequence[int]) -> list[bytes]:
    query = sql("SELECT geom FROM {layer} WHERE building_no = ?", layer=layer)
    return [_geometry(db.execute(query, [number]).fetchone()[0]) or b"" for number in numbers]


def _geometry(blob: bytes | None) -> bytes | None:
    return checked_geometry(geopackage.decode(blob))
