"""How the formats of run files differ. Opening a file never changes it.

Format 2 adds the field `uncertainty_m` and the table `own_moves`. In format 1 every building moves
exactly as its group does, and a field named `uncertainty_m` can only be the user's own.

Format 3 adds the tables `notes`, `applied` and `applied_shapes`, the proposals' `confidence` and `area_m2`,
and decisions that change notes, confidences and outlines.

Format 4 adds the field `fit`, the `building_no` of `applied_shapes`, and decisions that add proposals.

An older file gets the newest tables with the first thing that is saved in it. Its layers keep their fields,
so `first_format` then says which format it was written in.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping, Sequence
from typing import Any

from ..data.table import Field, Table
from ..io import geopackage
from . import layout

VERSIONS = range(1, layout.FORMAT_VERSION + 1)
_ADDED_IN = {layout.UNCERTAINTY: 2, layout.FIT: 4}


def first_format(info: Mapping[str, Any]) -> int:
    return info.get("first_format", info["format_version"])


def has_uncertainty(version: int) -> bool:
    return version >= 2


def has_own_moves(version: int) -> bool:
    return version >= 2


def has_review_tables(version: int) -> bool:
    return version >= 3


def has_proposal_figures(version: int) -> bool:
    return version >= 3


def has_applied_buildings(version: int) -> bool:
    return version >= 4


def building_fields(version: int) -> Sequence[Field]:
    """Ours, as they follow the user's."""
    return [each for each in layout.BUILDING_FIELDS if version >= _ADDED_IN.get(each, 1)]


def add_review_tables(db: sqlite3.Connection) -> None:
    geopackage.add_table(db, Table(layout.NOTES, layout.NOTE_FIELDS, []), layout.GROUP_KEY)
    geopackage.add_table(db, Table(layout.APPLIED, layout.APPLIED_FIELDS, []))
    geopackage.add_table(db, Table(layout.APPLIED_SHAPES, layout.APPLIED_SHAPE_FIELDS, []))


def upgrade(db: sqlite3.Connection, version: int) -> None:
    """Within the caller's transaction."""
    if version == layout.FORMAT_VERSION:
        return
    if not has_review_tables(version):
        add_review_tables(db)
    elif not has_applied_buildings(version):
        db.execute("ALTER TABLE applied_shapes ADD COLUMN building_no INTEGER")
    if not db.execute("SELECT 1 FROM run_info WHERE key = 'first_format'").fetchone():
        db.execute("INSERT INTO run_info (key, value) VALUES ('first_format', ?)", [str(version)])
    db.execute("UPDATE run_info SET value = ? WHERE key = 'format_version'", [str(layout.FORMAT_VERSION)])
