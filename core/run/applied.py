"""The moves and shapes that layers of the user's got. They outlast undoing, since a layer may keep any."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from . import versions
from .commit import transaction
from .file import RunFile
from .reader import read_info, reading

Applied = tuple[float, ...]  # a building's number, and then a pivot and a pose in the frame
AppliedShape = tuple[int, bytes, int]  # a proposal's id, its outline, and its building's number or 0

_SELECT = "SELECT building_no, pivot_x_m, pivot_y_m, shift_x_m, shift_y_m, rotation_deg FROM applied"
_INSERT = "INSERT INTO applied VALUES (NULL, ?, ?, ?, ?, ?, ?)"
_SELECT_SHAPES = (  # Rows from format 3 do not name their building, but their proposals are always there.
    "SELECT group_id, outline, coalesce(applied_shapes.building_no, proposals.building_no, 0) "
    "FROM applied_shapes LEFT JOIN proposals USING (group_id)"
)
_SELECT_SHAPES_OF_FORMAT_3 = _SELECT_SHAPES.replace("applied_shapes.building_no, ", "")
_INSERT_SHAPES = "INSERT INTO applied_shapes VALUES (NULL, ?, ?, ?)"


def read_applied(file: RunFile) -> list[Applied]:
    return _rows(file, _SELECT, _SELECT)


def read_applied_shapes(file: RunFile) -> list[AppliedShape]:
    return _rows(file, _SELECT_SHAPES, _SELECT_SHAPES_OF_FORMAT_3)


def record_applied(file: RunFile, moves: Iterable[Applied], shapes: Iterable[AppliedShape] = ()) -> None:
    with transaction(file) as db:
        db.executemany(_INSERT, sorted(set(moves) - set(db.execute(_SELECT))))
        db.executemany(_INSERT_SHAPES, sorted(set(shapes) - set(db.execute(_SELECT_SHAPES))))


def _rows(file: RunFile, query: str, older_query: str) -> list[Any]:
    with reading(file.path) as db:
        version = read_info(db, file.path)["format_version"]
        if not versions.has_review_tables(version):
            return []
        return db.execute(query if versions.has_applied_buildings(version) else older_query).fetchall()
