"""Writing a run as one GeoPackage."""

from __future__ import annotations

import json
import uuid
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import VERSION
from ..data import wkb
from ..data.pose import Pose, displacement
from ..data.result import Alternatives, Flag, Run, Status
from ..data.surface import Surface
from ..data.table import Field, Table, distinct_fields
from ..io import geopackage
from ..io.atomic import written_whole
from ..progress import SILENT, Progress
from . import layout

PENDING = Status.PENDING.value
_RESERVED_NAMES = [
    layout.BUILDING_KEY,
    geopackage.GEOMETRY_COLUMN,
    *(field.name for field in layout.BUILDING_FIELDS),
]


def write_run(run: Run, path: Path, progress: Progress = SILENT) -> None:
    with written_whole(path) as draft, closing(geopackage.create(draft)) as db:
        for done, (table, key) in enumerate(_tables(run), 1):
            first = (
                len(run.fits) + 1 if table.name == layout.PROPOSALS else 1
            )  # proposals are numbered on from the groups
            geopackage.add_table(db, table, key, range(first, first + len(table.rows)))
            progress.report(done / 9)
        db.execute("CREATE INDEX buildings_by_group ON buildings (group_id)")
        db.execute("CREATE INDEX shifts_by_group ON shifts (group_id)")
        db.commit()


def _tables(run: Run) -> Iterator[tuple[Table, str]]:
    source, projection = run.scene.table, run.scene.projection
    fields = distinct_fields(source.fields, _RESERVED_NAMES)
    originals = wkb.polygon_layer(source.wkbs)
    results, moved, lines = _buildings(run, originals)

    def layer(name: str, fields: Sequence[Field], rows: Sequence[tuple], shapes: Sequence[Any]) -> Table:
        return Table(name, fields, rows, shapes, source.crs_wkt)

    rows = [own + result for own, result in zip(source.rows, results)]
    yield layer(layout.BUILDINGS, [*fields, *layout.BUILDING_FIELDS], rows, moved), layout.BUILDING_KEY
    yield layer(layout.GROUPS, layout.GROUP_FIELDS, *_groups(run)), layout.GROUP_KEY
    rows = [(result[0], result[3], PENDING) for result in results]
    yield layer(layout.SHIFTS, layout.SHIFT_FIELDS, rows, lines), layout.BUILDING_KEY
    rows = [(None if kept == exact else exact,) for kept, exact in zip(originals, source.wkbs)]
    yield layer(layout.ORIGINALS, layout.ORIGINAL_FIELDS, rows, originals), layout.BUILDING_KEY
    rows = [
        (
            each.change.value,
            None if each.row is None else each.row + 1,
            each.wall_height_m,
            each.note,
            PENDING,
        )
        for each in run.proposals
    ]
    yield (
        layer(
            layout.PROPOSALS,
            layout.PROPOSAL_FIELDS,
            rows,
            projection.unproject([each.shape.wkb for each in run.proposals]),
        ),
        layout.GROUP_KEY,
    )
    rows = [(key, json.dumps(value, ensure_ascii=False)) for key, value in _info(run, fields).items()]
    yield Table(layout.INFO, layout.INFO_FIELDS, rows), "fid"
    yield (
        Table(
            layout.CANDIDATES, layout.CANDIDATE_FIELDS, [_candidates(fit.alternatives) for fit in run.fits]
        ),
        layout.GROUP_KEY,
    )
    yield Table(layout.DECISIONS, layout.DECISION_FIELDS, []), "fid"


def _buildings(run: Run, originals: Sequence[bytes | None]) -> tuple[list[tuple], list, list]:
    """For each input feature: our fields, its proposed geometry, and the line of its shift."""
    projection, moved = run.scene.projection, list(originals)
    lines: list[bytes | None] = [None] * len(originals)
    results: list[tuple] = [(None, 0.0, 0.0, 0.0, 0.0, None, Flag.INVALID.value, PENDING)] * len(originals)
    if not run.fits:
        reshaped = {each.row: each.shape.wkb for each in run.proposals if each.row is not None}
        for footprint in (each for each in run.scene.footprints if each.is_sound):
            flag = Flag.NONE if footprint.row in reshaped else Flag.NO_DATA
            results[footprint.row] = (None, 0.0, 0.0, 0.0, 0.0, None, flag.value, PENDING)
        new = dict(zip(reshaped, projection.unproject(list(reshaped.values()))))
        return results, wkb.polygon_layer([new.get(row, each) for row, each in enumerate(originals)]), lines
    placed = [(number, fit, each) for number, fit in enumerate(run.fits, 1) for each in fit.group.footprints]
    pivots = np.array([fit.group.pivot for _, fit, _ in placed])
    poses = np.array([fit.pose for _, fit, _ in placed])
    centroids = np.array([each.centroid for _, _, each in placed])
    shifts = displacement(centroids - pivots, poses)
    geometries = projection.move([originals[each.row] or b"" for _, _, each in placed], pivots, poses)
    starts, ends = projection.from_frame(centroids), projection.from_frame(centroids + shifts)
    for at, (number, fit, footprint) in enumerate(placed):
        verdict, own = fit.verdict_of(footprint), Pose._make([*shifts[at].tolist(), fit.pose.rotation_deg])
        results[footprint.row] = (number, *move_values(own), verdict.confidence, verdict.flag.value, PENDING)
        moved[footprint.row], lines[footprint.row] = geometries[at], wkb.line(starts[at], ends[at])
    return results, moved, lines


def move_values(pose: Pose) -> tuple[float, float, float, float]:
    return pose.x_m, pose.y_m, pose.shift_m, pose.rotation_deg


def _groups(run: Run) -> tuple[list[tuple], list[bytes]]:
    if not run.fits:
        return [], []
    projection = run.scene.projection
    pivots, poses = np.array([fit.group.pivot for fit in run.fits]), np.array([fit.pose for fit in run.fits])
    outlines = projection.place([fit.group.outline.wkb for fit in run.fits], pivots, poses)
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


def _candidates(found: Alternatives | None) -> tuple:
    if found is None:
        return None, None, None, None
    poses = (pose and json.dumps(pose) for pose in (found.second_best, found.neighbours))
    return found.step_m, zlib.compress(found.shortfall.tobytes(), 1), *poses


def _info(run: Run, stored_fields: Sequence[Field]) -> dict[str, Any]:
    source, image = run.scene.table, run.scene.image
    return {
        "format_version": layout.FORMAT_VERSION,
        "run_id": uuid.uuid4().hex,
        "revision": 0,
        "written_by": VERSION,
        "settings": asdict(run.settings),
        "footprints": {"name": source.name, "source": source.source, "crs_wkt": source.crs_wkt},
        "dsm": _described([run.scene.dsm]),
        "ortho": _described([*image.colours, image.infrared] if image else []),
        "frame": asdict(run.scene.frame),
        "fields": [
            {"name": field.name, "stored_as": stored.name, "type": field.kind.value}
            for field, stored in zip(source.fields, stored_fields)
        ],
        "scene_offset_m": run.scene_offset and run.scene_offset[:2],
        "warnings": list(run.warnings),
    }


def _described(bands: Sequence[Surface | None]) -> dict[str, Any] | None:
    if not bands or bands[0] is None:
        return None
    info, numbers = bands[0].source.info, [band.source.info.band for band in bands if band]
    return {
        "name": info.name,
        "source": info.source,
        "bands": numbers,
        "crs_wkt": info.crs_wkt,
        "scale": bands[0].scale,
    }
