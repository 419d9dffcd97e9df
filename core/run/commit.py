"""Writing decisions into a run's GeoPackage, in one transaction."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager

import numpy as np

from ..data import wkb
from ..data.group import Group
from ..data.pose import Move, Pose, displacement, stacked
from ..errors import RunChanged, UnwritableFile
from ..io import geopackage
from ..io.sql import sql
from . import layout, versions
from .file import BRIEF_WAIT_S, RunFile, read_geometries
from .reader import DAMAGE, read_info
from .rows import move_values
from .state import Decision, GroupState, ReviewState

States = Mapping[int, GroupState]


@contextmanager
def transaction(file: RunFile, revision: int | None = None) -> Iterator[sqlite3.Connection]:
    """On the file in the newest format, if it is still the same run and, where given, at this revision."""
    try:
        with closing(geopackage.connect(file.path, timeout_s=BRIEF_WAIT_S)) as db, db:
            db.execute("BEGIN IMMEDIATE")
            info = read_info(db, file.path)
            if info["run_id"] != file.info["run_id"] or revision not in (None, info["revision"]):
                raise RunChanged(file.path)
            versions.upgrade(db, info["format_version"])
            yield db
    except (sqlite3.Error, *DAMAGE) as error:
        raise UnwritableFile(file.path, error) from error


def commit(file: RunFile, old: ReviewState, new: ReviewState, touched: Sequence[int]) -> None:
    """Take the file from `old` to `new`, which differ in the `touched` groups only."""
    kept = {group_id: new.groups[group_id] for group_id in touched if group_id in new.groups}
    moved = {group_id: state for group_id, state in kept.items() if _lies_elsewhere(old, group_id, state)}
    with transaction(file, old.revision) as db:
        for layer, is_proposal in ((layout.GROUPS, False), (layout.PROPOSALS, True)):
            gone = [[each] for each in touched if each not in kept or bool(kept[each].change) != is_proposal]
            db.executemany(sql("DELETE FROM {layer} WHERE group_id = ?", layer=layer), gone)
        db.executemany("DELETE FROM notes WHERE group_id = ?", [[each] for each in touched])
        if moved:
            _write_buildings(db, file, moved)
            _write_outlines(db, file, old.groups, moved)
        _write_proposals(db, file, old.groups, kept)
        _write_statuses(db, kept)
        _write_verdicts(db, file, old, new, kept)
        _write_history(db, old.history, new)
        db.execute("UPDATE run_info SET value = ? WHERE key = 'revision'", [str(old.revision + 1)])


def _lies_elsewhere(old: ReviewState, group_id: int, state: GroupState) -> bool:
    if (before := old.groups.get(group_id)) is None:
        return not state.change
    is_same = before.members == state.members and before.pivot == state.pivot and before.pose == state.pose
    return not (is_same or state.change)


def _write_buildings(db: sqlite3.Connection, file: RunFile, states: States) -> None:
    srs_id = geopackage.srs_id_of(db, layout.BUILDINGS)
    owners = [group_id for group_id, state in states.items() for _ in state.members]
    numbers = [number for state in states.values() for number in state.members]
    pivots, poses = file.moves(numbers, [states[group_id] for group_id in owners])
    geometries = file.projection.move(read_geometries(db, layout.ORIGINALS, numbers), pivots, poses)

    starts = [wkb.start_of_line(each) for each in read_geometries(db, layout.SHIFTS, numbers)]
    centroids = file.projection.to_frame(np.array(starts))
    shifts = displacement(centroids - pivots, poses)
    ends = file.projection.from_frame(centroids + shifts).tolist()
    lines = list(map(wkb.line, starts, ends))
    own_poses = list(map(Pose._make, np.column_stack([shifts, poses[:, 2]]).tolist()))
    db.executemany(
        "UPDATE buildings SET geom = ?, group_id = ?, shift_x_m = ?, shift_y_m = ?, shift_m = ?, "
        "rotation_deg = ? WHERE building_no = ?",
        [
            (blob, owner, *move_values(own), number)
            for blob, owner, own, number in zip(
                geopackage.Blobs.of(geometries, srs_id).values, owners, own_poses, numbers
            )
        ],
    )
    db.executemany(
        "UPDATE shifts SET geom = ?, group_id = ?, shift_m = ? WHERE building_no = ?",
        [
            (blob, owner, own.shift_m, number)
            for blob, owner, own, number in zip(
                geopackage.Blobs.of(lines, srs_id).values, owners, own_poses, numbers
            )
        ],
    )


def _write_outlines(db: sqlite3.Connection, file: RunFile, old: States, states: States) -> None:
    """After the buildings."""
    srs_id = geopackage.srs_id_of(db, layout.GROUPS)
    for group_id, state in states.items():
        (geometry,) = geopackage.Blobs.of(
            [_outline(db, file, group_id, old.get(group_id), state)], srs_id
        ).values
        db.execute("INSERT OR IGNORE INTO groups (group_id) VALUES (?)", [group_id])
        db.execute(
            "UPDATE groups SET geom = ?, buildings = ?, shift_x_m = ?, shift_y_m = ?, shift_m = ?, "
            "rotation_deg = ?, pivot_x = ?, pivot_y = ?, origin_id = ? WHERE group_id = ?",
            [geometry, len(state.members), *move_values(state.pose), *state.pivot, state.origin_id, group_id],
        )


def _outline(
    db: sqlite3.Connection, file: RunFile, group_id: int, old: GroupState | None, new: GroupState
) -> bytes:
    """To move the stored one is much faster than to join the buildings again."""
    if old is None or old.members != new.members:
        footprints = file.in_frame(read_geometries(db, layout.BUILDINGS, new.members))
        return file.projection.unproject([Group(footprints).outline.wkb])[0]
    (blob,) = db.execute("SELECT geom FROM groups WHERE group_id = ?", [group_id]).fetchone()
    move = Move(file.pivot_of(new), new.pose).after(Move(file.pivot_of(old), old.pose).undone())
    return file.projection.move([geopackage.decode(blob) or b""], *stacked([move]))[0]


def _write_proposals(db: sqlite3.Connection, file: RunFile, old: States, states: States) -> None:
    srs_id = geopackage.srs_id_of(db, layout.PROPOSALS)
    for group_id, state in states.items():
        if not state.change or (group_id in old and state == old[group_id]._replace(status=state.status)):
            continue
        (geometry,) = geopackage.Blobs.of([bytes.fromhex(state.outline)], srs_id).values
        db.execute("INSERT OR IGNORE INTO proposals (group_id) VALUES (?)", [group_id])
        db.execute(
            "UPDATE proposals SET geom = ?, change = ?, building_no = ?, wall_height_m = ?, note = ? "
            "WHERE group_id = ?",
            [geometry, state.change, state.building or None, state.wall_height_m, state.remark, group_id],
        )
        if versions.has_proposal_figures(file.version):
            query = "UPDATE proposals SET area_m2 = ?, confidence = ? WHERE group_id = ?"
            db.execute(query, [state.area_m2, state.confidence, group_id])


def _write_statuses(db: sqlite3.Connection, states: States) -> None:
    statuses = [(state.status, group_id) for group_id, state in states.items()]
    for layer in (layout.BUILDINGS, layout.SHIFTS, layout.PROPOSALS):
        db.executemany(sql("UPDATE {layer} SET status = ? WHERE group_id = ?", layer=layer), statuses)
    db.executemany(
        "UPDATE groups SET status = ?, was_adjusted = ?, confidence = ?, flag = ? WHERE group_id = ?",
        [(each.status, each.was_adjusted, each.confidence, each.flag, key) for key, each in states.items()],
    )
    notes = [(group_id, state.note) for group_id, state in states.items() if state.note]
    db.executemany("INSERT INTO notes (group_id, note) VALUES (?, ?)", notes)


def _write_verdicts(
    db: sqlite3.Connection, file: RunFile, old: ReviewState, new: ReviewState, states: States
) -> None:
    for number in (number for state in states.values() for number in state.members):
        verdict = new.verdicts[number - 1]
        if verdict == old.verdicts[number - 1]:
            continue
        query = "UPDATE buildings SET confidence = ?, flag = ? WHERE building_no = ?"
        db.execute(query, [verdict.confidence, verdict.flag, number])
        if versions.has_uncertainty(file.version):
            query = "UPDATE buildings SET uncertainty_m = ? WHERE building_no = ?"
            db.execute(query, [verdict.uncertainty_m, number])


def _write_history(db: sqlite3.Connection, old: Sequence[Decision], new: ReviewState) -> None:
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
