"""Writing decisions into a run's GeoPackage, in one transaction."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing

import numpy as np
from shapely.ops import unary_union

from ..data import wkb
from ..data.footprint import moved_shapes, read_footprints
from ..data.pose import Pose, about
from ..data.table import Table
from ..errors import RunChanged, UnwritableFile
from ..io import geopackage
from . import layout
from .file import BRIEF_WAIT_S, RunFile, Saved, read_geometries
from .reader import read_info
from .state import Decision, GroupState
from .writer import move_values


def commit(file: RunFile, old: Saved, new: Saved, touched: Sequence[int]) -> None:
    """Take the file from `old` to `new`, which differ in the `touched` groups only."""
    try:
        with closing(geopackage.connect(file.path, timeout_s=BRIEF_WAIT_S)) as db, db:
            db.execute("BEGIN IMMEDIATE")
            info = read_info(db, file.path)
            if (info["run_id"], info["revision"]) != (file.info["run_id"], old.revision):
                raise RunChanged(file.path)
            _write_groups(db, file, old.groups, {group_id: new.groups.get(group_id) for group_id in touched})
            _write_history(db, old.history, new)
            db.execute("UPDATE run_info SET value = ? WHERE key = 'revision'", [str(new.revision)])
    except sqlite3.Error as error:
        raise UnwritableFile(file.path, error) from error


def _write_groups(
    db: sqlite3.Connection, file: RunFile, old: Mapping[int, GroupState], new: Mapping[int, GroupState | None]
) -> None:
    kept = {group_id: state for group_id, state in new.items() if state}
    db.executemany("DELETE FROM groups WHERE group_id = ?", [[group_id] for group_id in new.keys() - kept])
    for group_id, state in kept.items():
        before = old.get(group_id)
        if before is None or (before.members, before.pose) != (state.members, state.pose):
            _write_geometry(db, file, group_id, state)
    statuses = [(state.status, group_id) for group_id, state in kept.items()]
    for layer in (layout.BUILDINGS, layout.SHIFTS, layout.PROPOSALS):
        db.executemany(
            geopackage.sql("UPDATE {layer} SET status = ? WHERE group_id = ?", layer=layer), statuses
        )
    db.executemany(
        "UPDATE groups SET status = ?, was_adjusted = ? WHERE group_id = ?",
        [(state.status, state.was_adjusted, group_id) for group_id, state in kept.items()],
    )


def _write_geometry(db: sqlite3.Connection, file: RunFile, group_id: int, state: GroupState) -> None:
    srs_id = geopackage.srs_id_of(db, layout.BUILDINGS)
    projection = file.projection
    originals = read_geometries(db, layout.ORIGINALS, state.members)
    pivots, poses = file.moves(state.members, [state] * len(originals))
    moved = projection.move(originals, pivots, poses)
    footprints = read_footprints(Table("", [], [], originals), projection)
    for each in footprints:
        number = state.members[each.row]
        own = about(Pose(*poses[each.row].tolist()), pivots[each.row], each.centroid)
        line = wkb.line(*projection.from_frame(np.array([each.centroid, each.centroid + own[:2]])))
        db.execute(
            "UPDATE buildings SET geom = ?, group_id = ?, shift_x_m = ?, shift_y_m = ?, shift_m = ?, "
            "rotation_deg = ? WHERE building_no = ?",
            [geopackage.encode(moved[each.row], srs_id), group_id, *move_values(own), number],
        )
        db.execute(
            "UPDATE shifts SET geom = ?, group_id = ?, shift_m = ? WHERE building_no = ?",
            [geopackage.encode(line, srs_id), group_id, own.shift_m, number],
        )
    rows = [each.row for each in footprints]
    union = unary_union(moved_shapes([each.shape for each in footprints], pivots[rows], poses[rows]))
    (outline,) = projection.unproject([union.wkb])
    db.execute("INSERT OR IGNORE INTO groups (group_id) VALUES (?)", [group_id])
    db.execute(
        "UPDATE groups SET geom = ?, buildings = ?, shift_x_m = ?, shift_y_m = ?, shift_m = ?, "
        "rotation_deg = ?, pivot_x = ?, pivot_y = ?, confidence = ?, flag = ?, origin_id = ? "
        "WHERE group_id = ?",
        [
            *(geopackage.encode(outline, srs_id), len(state.members), *move_values(state.pose), *state.pivot),
            *(state.confidence, state.flag, state.origin_id, group_id),
        ],
    )


def _write_history(db: sqlite3.Connection, old: Sequence[Decision], new: Saved) -> None:
    shared = sum(one is other for one, other in zip(old, new.history))
    db.execute("DELETE FROM decisions WHERE fid > ?", [shared])
    added = [
        (fid, each.label, json.dumps(each.changes))
        for fid, each in enumerate(new.history[shared:], shared + 1)
    ]
    db.executemany("INSERT INTO decisions (fid, label, changes) VALUES (?, ?, ?)", added)
    db.execute(
        "UPDATE decisions SET undone = fid > :done WHERE undone IS NOT (fid > :done)", {"done": new.done}
    )
