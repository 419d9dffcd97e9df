"""The moves that were made in layers of the user's. They outlast undoing, since a layer may keep any."""

from __future__ import annotations

from collections.abc import Iterable

from . import versions
from .commit import transaction
from .file import RunFile
from .reader import read_info, reading

Applied = tuple[float, ...]  # a building's number, and then a pivot and a pose in the frame

_SELECT = "SELECT building_no, pivot_x_m, pivot_y_m, shift_x_m, shift_y_m, rotation_deg FROM applied"
_INSERT = "INSERT INTO applied VALUES (NULL, ?, ?, ?, ?, ?, ?)"


def read_applied(file: RunFile) -> list[Applied]:
    with reading(file.path) as db:
        has_table = versions.has_review_tables(read_info(db, file.path)["format_version"])
        return db.execute(_SELECT).fetchall() if has_table else []


def record_applied(file: RunFile, moves: Iterable[Applied]) -> None:
    with transaction(file) as db:
        db.executemany(_INSERT, sorted(set(moves) - set(db.execute(_SELECT))))
