"""Writing a run as one GeoPackage."""

from __future__ import annotations

import json
import uuid
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from shapely.ops import unary_union

from .. import VERSION
from ..data import wkb
from ..data.footprint import moved_shapes
from ..data.pose import Pose, displacement, stacked
from ..data.result import Alternatives, Fit, Flag, Status, Verdict, whole_moves
from ..data.table import Field, Table, distinct_fields
from ..execution.progress import SILENT, Progress
from ..io import geopackage
from ..io.atomic import written_whole
from ..rasters.surface import Surface
from . import layout, versions
from .run import Run

PENDING = Status.PENDING.value
_LAYER_COUNT = 9
_RESERVED_NAMES = [
    layout.BUILDING_KEY,
    geopackage.GEOMETRY_COLUMN,
    *(field.name for field in layout.BUILDING_FIELDS),
]


class _Layer(NamedTuple):
    table: Table
    key: str  # the name of its key
    keys: Sequence[int] | None = None  # counted from 1 if not given


def write_run(run: Run, path: Path, progress: Progress = SILENT) -> None:
    with written_whole(path) as draft, closing(geopackage.create(draft)) as db:
        for done, (table, key, keys) in enumerate(_layers(run), 1):
            geopackage.add_table(db, table, key, keys or range(1, len(table.rows) + 1))
            progress.report(done / (_LAYER_COUNT + 1))
        versions.add_review_tables(db)
        db.execute("CREATE INDEX buildings_by_group ON buildings (group_id)")
        db.execute("CREATE INDEX shifts_by_group ON shifts (group_id)")
        db.commit()


def _layers(run: Run) -> Iterator[_Layer]:
    source = run.scene.table
    fields = distinct_fields(source.fields, _RESERVED_NAMES)
    originals = wkb.polygon_layer(source.wkbs)
    results, moved, lines = _buildings(run, originals) if run.fits else _reshaped_buildings(run, originals)

    def spatial(name: str, fields: Sequence[Field], rows: Sequence[tuple], shapes: Sequence[Any]) -> Table:
        return Table(name, fields, rows, shapes, source.crs_wkt)

    rows = [own + result for own, result in zip(source.rows, results)]
    yield _Layer(
        spatial(layout.BUILDINGS, [*fields, *layout.BUILDING_FIELDS], rows, moved), layout.BUILDING_KEY
    )
    yield _Layer(spatial(layout.GROUPS, layout.GROUP_FIELDS, *_groups(run)), layout.GROUP_KEY)
    rows = [(result[0], result[3], PENDING) for result in results]
    yield _Layer(spatial(layout.SHIFTS, layout.SHIFT_FIELDS, rows, lines), layout.BUILDING_KEY)
    rows = [(None if kept == exact else exact,) for kept, exact in zip(originals, source.wkbs)]
    yield _Layer(spatial(layout.ORIGINALS, layout.ORIGINAL_FIELDS, rows, originals), layout.BUILDING_KEY)
    keys = range(len(run.fits) + 1, len(run.fits) + len(run.proposals) + 1)  # numbered on from the groups
    yield _Layer(spatial(layout.PROPOSALS, layout.PROPOSAL_FIELDS, *_proposals(run)), layout.GROUP_KEY, keys)
    rows = [(key, json.dumps(value, ensure_ascii=False)) for key, value in _info(run, fields).items()]
    yield _Layer(Table(layout.INFO, layout.INFO_FIELDS, rows), "fid")
    own_moves = {row + 1: move for fit in run.fits for row, move in fit.own_moves.items()}
    rows = [(*move.pivot.tolist(), *move.pose) for move in own_moves.values()]
    yield _Layer(Table(layout.OWN_MOVES, layout.OWN_MOVE_FIELDS, rows), layout.BUILDING_KEY, list(own_moves))
    rows = [_candidates(fit.alternatives) for fit in run.fits]
    yield _Layer(Table(layout.CANDIDATES, layout.CANDIDATE_FIELDS, rows), layout.GROUP_KEY)
    yield _Layer(Table(layout.DECISIONS, layout.DECISION_FIELDS, []), "fid")


def _result(group_id: int | None, pose: Pose, verdict: Verdict) -> tuple:
    """A building's values for our fields."""
    return (
        group_id,
        *move_values(pose),
        verdict.confidence,
        verdict.flag.value,
        PENDING,
        verdict.uncertainty_m,
    )


def _buildings(run: Run, originals: Sequence[bytes | None]) -> tuple[list[tuple], list, list]:
    """For each input feature: our fields, its proposed geometry, and the line of its shift."""
    projection = run.scene.projection
    results = [_result(None, Pose(), Verdict(Flag.INVALID))] * len(originals)
    moved = list(originals)
    lines: list[bytes | None] = [None] * len(originals)
    placed = [(number, fit, each) for number, fit in enumerate(run.fits, 1) for each in fit.group.footprints]
    pivots, poses = whole_moves([(fit, each) for _, fit, each in placed])
    centroids = np.array([each.centroid for _, _, each in placed])
    shifts = displacement(centroids - pivots, poses)
    geometries = projection.move([originals[each.row] or b"" for _, _, each in placed], pivots, poses)
    starts = projection.from_frame(centroids)
    ends = projection.from_frame(centroids + shifts)
    own_poses = np.column_stack([shifts, poses[:, 2]]).tolist()
    for at, (number, fit, footprint) in enumerate(placed):
        results[footprint.row] = _result(number, Pose(*own_poses[at]), fit.verdict_of(footprint))
        moved[footprint.row] = geometries[at]
        lines[footprint.row] = wkb.line(starts[at], ends[at])
    return results, moved, lines


def _reshaped_buildings(run: Run, originals: Sequence[bytes | None]) -> tuple[list[tuple], list, list]:
    """Likewise, for a run that only proposes shapes."""
    results = [_result(None, Pose(), Verdict(Flag.INVALID))] * len(originals)
    reshaped = {each.row: each.shape.wkb for each in run.proposals if each.row is not None}
    for footprint in (each for each in run.scene.footprints if each.is_sound):
        flag = Flag.NONE if footprint.row in reshaped else Flag.NO_DATA
        results[footprint.row] = _result(None, Pose(), Verdict(flag))
    new = dict(zip(reshaped, run.scene.projection.unproject(list(reshaped.values()))))
    shapes = wkb.polygon_layer([new.get(row, each) for row, each in enumerate(originals)])
    return results, shapes, [None] * len(originals)


def _proposals(run: Run) -> tuple[list[tuple], list[bytes]]:
    rows = [
        (
            each.change.value,
            None if each.row is None else each.row + 1,
            each.wall_height_m,
            each.note,
            PENDING,
            each.confidence,
            round(each.shape.area, 1),
        )
        for each in run.proposals
    ]
    return rows, run.scene.projection.unproject([each.shape.wkb for each in run.proposals])


def move_values(pose: Pose) -> tuple[float, float, float, float]:
    return pose.x_m, pose.y_m, pose.shift_m, pose.rotation_deg


def _groups(run: Run) -> tuple[list[tuple], list[bytes]]:
    if not run.fits:
        return [], []
    projection = run.scene.projection
    pivots = np.array([fit.group.pivot for fit in run.fits])
    poses = np.array([fit.pose for fit in run.fits])
    outlines = projection.place([_outline(fit) for fit in run.fits], pivots, poses)
    rows = [
        (
            len(fit.group.footprints),
            *move_values(fit.pose),
            *pivot,
            *(fit.score_before, fit.score_after, fit.verdict.confidence, fit.verdict.flag.value, PENDING),
            *(False, number),
        )
        for number, (fit, pivot) in enumerate(zip(run.fits, projection.from_frame(pivots).tolist()), 1)
    ]
    return rows, outlines


def _outline(fit: Fit) -> bytes:
    """Before the group's own move."""
    if not fit.own_moves:
        return fit.outline or fit.group.outline.wkb
    members = fit.group.members
    pivots, poses = stacked([fit.own_move_of(each) for each in members])
    return unary_union(moved_shapes([each.shape for each in members], pivots, poses)).wkb


def _candidates(found: Alternatives | None) -> tuple:
    if found is None:
        return None, None, None, None
    poses = (pose and json.dumps(pose) for pose in (found.second_best, found.neighbours))
    return found.step_m, zlib.compress(found.shortfall.tobytes(), 1), *poses


def _info(run: Run, stored_fields: Sequence[Field]) -> dict[str, Any]:
    source = run.scene.table
    image = run.scene.image
    return {
        "format_version": layout.FORMAT_VERSION,
        "run_id": uuid.uuid4().hex,
        "revision": 0,
        "written_by": VERSION,
        "settings": asdict(run.settings),
        "footprints": {
            "name": source.name,
            "source": source.source,
            "files": list(source.files),
            "crs_wkt": source.crs_wkt,
        },
        "dsm": _described([run.scene.dsm]),
        "ortho": _described([*image.colours, image.infrared] if image else []),
        "frame": asdict(run.scene.frame),
        "fields": [
            {"name": field.name, "stored_as": stored.name, "type": field.kind.value, "is_id": field.is_id}
            for field, stored in zip(source.fields, stored_fields)
        ],
        "scene_offset_m": run.scene_offset and run.scene_offset[:2],
        "warnings": list(run.warnings),
    }


def _described(bands: Sequence[Surface | None]) -> dict[str, Any] | None:
    if not bands or bands[0] is None:
        return None
    info = bands[0].source.info
    numbers = [band.source.info.band for band in bands if band]
    return {
        "name": info.name,
        "source": info.source,
        "bands": numbers,
        "crs_wkt": info.crs_wkt,
        "scale": bands[0].scale,
    }
