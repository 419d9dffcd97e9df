"""Writing a run as one GeoPackage."""

from __future__ import annotations

import json
import math
import operator
import sqlite3
import uuid
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import VERSION
from ..data import wkb
from ..data.table import Field, Table, distinct_fields
from ..execution.progress import SILENT, Progress
from ..execution.runner import SERIAL, Runner
from ..io import geopackage
from ..io.atomic import written_whole
from ..io.geopackage import Batch, Layer
from ..rasters.surface import Surface
from . import layout, versions
from .rows import (
    Buildings,
    aligned_buildings,
    candidate_rows,
    group_rows,
    numbers_of,
    own_move_rows,
    proposal_rows,
    reshaped_buildings,
    reshaped_geometries,
)
from .run import Run

_RESERVED_NAMES = [
    layout.BUILDING_KEY,
    geopackage.GEOMETRY_COLUMN,
    *(field.name for field in layout.BUILDING_FIELDS),
]
_SHIFT_VALUES = operator.itemgetter(*map(layout.BUILDING_FIELDS.index, layout.SHIFT_FIELDS))


def write_run(run: Run, path: Path, progress: Progress = SILENT, runner: Runner = SERIAL) -> None:
    fields = distinct_fields(run.scene.table.fields, _RESERVED_NAMES)
    info = [(key, json.dumps(value, ensure_ascii=False)) for key, value in _info(run, fields).items()]
    with written_whole(path) as draft, closing(geopackage.create(draft)) as db:
        _write_features(db, run, fields, runner, progress.part(0, 0.9))
        geopackage.add_table(db, Table(layout.INFO, layout.INFO_FIELDS, info))
        own_moves = Layer(db, Table(layout.OWN_MOVES, layout.OWN_MOVE_FIELDS, []), layout.BUILDING_KEY)
        candidates = Layer(db, Table(layout.CANDIDATES, layout.CANDIDATE_FIELDS, []), layout.GROUP_KEY)
        if run.alignment:
            for rows in own_move_rows(run.alignment, run.scene.inventory.rows):
                own_moves.add(rows)
            for rows in candidate_rows(run.alignment):
                candidates.add(rows)
        geopackage.add_table(db, Table(layout.DECISIONS, layout.DECISION_FIELDS, []))
        versions.add_review_tables(db)
        db.execute("CREATE INDEX buildings_by_group ON buildings (group_id)")
        db.execute("CREATE INDEX shifts_by_group ON shifts (group_id)")
        progress.check()
        db.commit()


def _write_features(
    db: sqlite3.Connection, run: Run, fields: Sequence[Field], runner: Runner, progress: Progress
) -> None:
    """The five layers that have geometry."""
    source = run.scene.table
    exact = source.wkbs
    given = wkb.polygon_layer(exact)
    kinds = given if run.alignment else reshaped_geometries(run, given)

    def layer(name: str, fields: Sequence[Field], key: str, like: Sequence[bytes | None] = ()) -> Layer:
        return Layer(db, Table(name, fields, [], like, source.crs_wkt), key)

    buildings = layer(layout.BUILDINGS, [*fields, *layout.BUILDING_FIELDS], layout.BUILDING_KEY, kinds)
    groups = layer(layout.GROUPS, layout.GROUP_FIELDS, layout.GROUP_KEY)
    shifts = layer(layout.SHIFTS, layout.SHIFT_FIELDS, layout.BUILDING_KEY, [wkb.line((0, 0), (0, 0))])
    originals = layer(layout.ORIGINALS, layout.ORIGINAL_FIELDS, layout.BUILDING_KEY, given)
    proposals = layer(layout.PROPOSALS, layout.PROPOSAL_FIELDS, layout.GROUP_KEY)

    srs_id = buildings.srs_id
    found: Iterable[Buildings]
    if run.alignment:
        found = aligned_buildings(run.scene, run.alignment, given, srs_id, runner, progress.part(0, 0.9))
    else:
        found = [reshaped_buildings(run, kinds, given, srs_id)]
    batch = slice(0, 0)
    for some in found:
        batch = slice(batch.stop, batch.stop + len(some.results))
        numbers = numbers_of(batch)
        values = [own + ours for own, ours in zip(source.rows[batch], some.results)]
        buildings.add(Batch(numbers, values, some.proposed))
        shifts.add(Batch(numbers, list(map(_SHIFT_VALUES, some.results)), some.shifts))
        differing = [(None if kept == whole else whole,) for kept, whole in zip(given[batch], exact[batch])]
        originals.add(Batch(numbers, differing, some.originals))
    if run.alignment:
        for rows in group_rows(run.alignment, run.scene.projection, srs_id, runner, progress.part(0.9, 1)):
            groups.add(rows)
    proposals.add(proposal_rows(run, srs_id))
    for each in (buildings, groups, shifts, originals, proposals):
        progress.check()
        each.finish()


def _info(run: Run, stored_fields: Sequence[Field]) -> dict[str, Any]:
    source = run.scene.table
    image = run.scene.image
    return {
        "format_version": layout.FORMAT_VERSION,
        "run_id": uuid.uuid4().hex,
        "revision": 0,
        "written_by": VERSION,
        "settings": _stored_settings(run),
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


def _stored_settings(run: Run) -> dict[str, Any]:
    """Programs read `max_shift_m` as a number, so an automatic one is stored as a bound on the shifts."""
    settings = asdict(run.settings)
    if not run.settings.is_shift_automatic:
        return settings
    bound_m = run.settings.reach_m
    if run.alignment:
        shifts_m = run.alignment.buildings.shifts_at(run.scene.inventory.centroids)
        bound_m = np.hypot(*shifts_m.T).max(initial=bound_m)
    return {**settings, "max_shift_m": float(math.ceil(bound_m)), "is_shift_automatic": True}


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
