"""Just enough of GeoPackage 1.2, on the standard library's SQLite.

QGIS and the command share no vector library (one has GDAL's bindings, the other pyogrio), and
pyogrio cannot change a row. A run must be the same file on both sides, and take edits in transactions.
"""

from __future__ import annotations

import math
import sqlite3
import struct
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from ..data import wkb
from ..data.crs import epsg_code
from ..data.table import Field, Kind, Table, free_name

GEOMETRY_COLUMN = "geom"
_CUSTOM_SRS_ID = 100_000
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_LITTLE_ENDIAN_WITH_ENVELOPE = 0b00011
_SPEC = "http://www.geopackage.org/spec120/"

_SCHEMA = """
PRAGMA application_id = 0x47504B47;
PRAGMA user_version = 10200;
CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
    description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
CREATE TABLE gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
    scope TEXT NOT NULL, UNIQUE (table_name, column_name, extension_name));
CREATE TABLE gpkg_data_columns (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, description TEXT,
    mime_type TEXT, constraint_name TEXT, PRIMARY KEY (table_name, column_name), UNIQUE (table_name, name));
CREATE TABLE gpkg_data_column_constraints (
    constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT, min NUMERIC,
    min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, description TEXT,
    UNIQUE (constraint_name, constraint_type, value));
INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL);
"""

# The triggers that the standard's R-tree extension requires, by name.
_INDEX_TRIGGERS = {
    "insert": "AFTER INSERT ON {table} WHEN {filled} BEGIN {add} END",
    "update1": "AFTER UPDATE OF {geom} ON {table} WHEN OLD.{key} = NEW.{key} AND {filled} BEGIN {add} END",
    "update2": "AFTER UPDATE OF {geom} ON {table} WHEN OLD.{key} = NEW.{key} AND NOT {filled} "
    "BEGIN {drop} END",
    "update3": "AFTER UPDATE ON {table} WHEN OLD.{key} != NEW.{key} AND {filled} BEGIN {drop} {add} END",
    "update4": "AFTER UPDATE ON {table} WHEN OLD.{key} != NEW.{key} AND NOT {filled} BEGIN {drop} END",
    "delete": "AFTER DELETE ON {table} WHEN OLD.{geom} NOT NULL BEGIN {drop} END",
}
_INDEX_PHRASES = {
    "filled": "(NEW.{geom} NOT NULL AND NOT ST_IsEmpty(NEW.{geom}))",
    "add": "INSERT OR REPLACE INTO {index} VALUES (NEW.{key}, ST_MinX(NEW.{geom}), ST_MaxX(NEW.{geom}), "
    "ST_MinY(NEW.{geom}), ST_MaxY(NEW.{geom}));",
    "drop": "DELETE FROM {index} WHERE id = OLD.{key};",
}


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def sql(template: str, **names: str | Iterable[str]) -> str:
    """A statement with table and column names filled in, quoted. Values go in as parameters."""
    return template.format(
        **{
            key: ", ".join(map(quoted, [name] if isinstance(name, str) else name))
            for key, name in names.items()
        }
    )


def connect(path: Path, mode: str = "rw", timeout_s: float = 5.0) -> sqlite3.Connection:
    """A connection that has the functions which the index triggers call."""
    location = path.absolute().as_posix().replace("%", "%25").replace("?", "%3f").replace("#", "%23")
    # An empty authority keeps a Windows share's leading slashes from being read as a host.
    uri = f"file://{'' if location.startswith('/') else '/'}{location}?mode={mode}"
    db = sqlite3.connect(uri, uri=True, timeout=timeout_s)
    db.create_function("ST_IsEmpty", 1, lambda blob: blob and _stored_envelope(blob) is None)
    for position, name in enumerate(("ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")):
        db.create_function(name, 1, lambda blob, at=position: (_stored_envelope(blob) or [None] * 4)[at])
    return db


def create(path: Path) -> sqlite3.Connection:
    db = connect(path, "rwc")
    db.executescript("PRAGMA journal_mode = MEMORY; BEGIN;" + _SCHEMA)
    for name in ("gpkg_data_columns", "gpkg_data_column_constraints"):
        _declare(db, name, None, "gpkg_schema", "#extension_schema", "read-write")
    _add_crs(db, CRS.from_epsg(4326))
    return db


def add_table(
    db: sqlite3.Connection, table: Table, key: str = "fid", keys: Sequence[int] | None = None
) -> None:
    """Write `table`. The primary key `key` counts from 1 unless `keys` are given."""
    columns = [f"{quoted(key)} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"]
    columns += [f"{quoted(f.name)} {'TEXT' if f.kind == Kind.JSON else f.kind.value}" for f in table.fields]
    numbers = keys or range(1, len(table.rows) + 1)
    rows = [(number, *row) for number, row in zip(numbers, table.rows)]
    if table.geometries is None:
        db.execute("INSERT INTO gpkg_contents (table_name, data_type) VALUES (?, 'attributes')", [table.name])
        _fill(db, table.name, columns, rows)
    else:
        _add_features(db, table, key, columns, rows)
    db.executemany(
        "INSERT INTO gpkg_data_columns (table_name, column_name, mime_type) VALUES (?, ?, ?)",
        [(table.name, field.name, "application/json") for field in table.fields if field.kind == Kind.JSON],
    )


def add_feature(db: sqlite3.Connection, table: str, srs_id: int, row: tuple, geometry: bytes) -> None:
    """To a layer of such geometries that `add_table` has begun."""
    envelope = _envelope(geometry)
    _insert(db, table, len(row) + 2, [(None, *row, _encode(geometry, srs_id, envelope))])
    if envelope:
        extent = "min_x = min(min_x, ?), max_x = max(max_x, ?), min_y = min(min_y, ?), max_y = max(max_y, ?)"
        db.execute(" ".join(["UPDATE gpkg_contents SET", extent, "WHERE table_name = ?"]), [*envelope, table])


def write_table(path: Path, table: Table, key: str = "fid", keys: Sequence[int] | None = None) -> None:
    """A new file with one layer."""
    with closing(create(path)) as db:
        add_table(db, table, key, keys)
        db.commit()


def read_rows(db: sqlite3.Connection, table: str, fields: Sequence[Field], key: str) -> list[tuple[Any, ...]]:
    query = sql(
        "SELECT {key}, {columns} FROM {table} ORDER BY 1",
        key=key,
        table=table,
        columns=[key, *(f.name for f in fields)],
    )
    flags = [field.kind == Kind.BOOLEAN for field in fields]
    return [
        tuple(bool(value) if flag and value is not None else value for flag, value in zip(flags, row[2:]))
        for row in db.execute(query)
    ]


def srs_id_of(db: sqlite3.Connection, table: str) -> int:
    return db.execute("SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?", [table]).fetchone()[0]


def encode(geometry: bytes | None, srs_id: int) -> bytes | None:
    return _encode(geometry, srs_id, _envelope(geometry))


def encode_line(start: Sequence[float], end: Sequence[float], srs_id: int) -> bytes | None:
    envelope = (*sorted((start[0], end[0])), *sorted((start[1], end[1])))
    return _encode(wkb.line(start, end), srs_id, envelope)


def decode(blob: bytes | None) -> bytes | None:
    return None if blob is None else blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]


def _encode(geometry: bytes | None, srs_id: int, envelope: tuple[float, ...] | None) -> bytes | None:
    if geometry is None:
        return None
    if envelope is None:
        return struct.pack("<2sBBi", b"GP", 0, 0b10001, srs_id) + geometry
    return struct.pack("<2sBBi4d", b"GP", 0, _LITTLE_ENDIAN_WITH_ENVELOPE, srs_id, *envelope) + geometry


def _stored_envelope(blob: bytes | None) -> tuple[float, ...] | None:
    """From the header if it is one like ours, which is many times faster than from the points."""
    if blob and blob[3] == _LITTLE_ENDIAN_WITH_ENVELOPE:
        return struct.unpack_from("<4d", blob, 8)
    return _envelope(decode(blob))


def _envelope(geometry: bytes | None) -> tuple[float, ...] | None:
    """Least and greatest x, then y; None if the geometry is empty."""
    points = wkb.points(geometry) if geometry else np.empty((0, 2))
    if not math.isfinite(points.sum()):
        points = points[np.isfinite(points).all(axis=1)]
    x, y = points.T.tolist()
    return (min(x), max(x), min(y), max(y)) if x else None


def _fill(db: sqlite3.Connection, name: str, columns: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
    db.execute(" ".join([sql("CREATE TABLE {table} (", table=name), ", ".join(columns), ")"]))
    _insert(db, name, len(columns), rows)


def _insert(db: sqlite3.Connection, name: str, width: int, rows: Iterable[tuple[Any, ...]]) -> None:
    marks = ", ".join("?" * width)
    db.executemany(" ".join([sql("INSERT INTO {table} VALUES (", table=name), marks, ")"]), rows)


def _add_features(
    db: sqlite3.Connection, table: Table, key: str, columns: list[str], rows: list[tuple]
) -> None:
    srs_id = _add_crs(db, CRS.from_user_input(table.crs_wkt))
    headers = {wkb.header(start)[1:] for start in {geometry[:5] for geometry in table.wkbs if geometry}}
    kinds = {kind for kind, _, _ in headers}
    names = dict(
        enumerate(["POINT", "LINESTRING", "POLYGON", "MULTIPOINT", "MULTILINESTRING", "MULTIPOLYGON"], 1)
    )
    type_name = "GEOMETRY" if len(kinds) > 1 else names.get(max(kinds, default=wkb.MULTIPOLYGON), "GEOMETRY")
    has = [{each[axis] for each in headers} for axis in (1, 2)]
    z, m = (2 if len(values) == 2 else int(True in values) for values in has)  # 2 means optional
    sides = wkb.bounds_of_all(table.wkbs)[:, [0, 2, 1, 3]].tolist()
    envelopes = [None if math.isnan(each[0]) else tuple(each) for each in sides]
    boxes = [(row[0], *envelope) for row, envelope in zip(rows, envelopes) if envelope]
    extent = [
        pick((box[at] for box in boxes), default=None)
        for pick, at in ((min, 1), (min, 3), (max, 2), (max, 4))
    ]
    db.execute(
        "INSERT INTO gpkg_contents (table_name, identifier, data_type, min_x, min_y, max_x, max_y, srs_id) "
        "VALUES (?, ?, 'features', ?, ?, ?, ?, ?)",
        [table.name, table.name, *extent, srs_id],
    )
    geom = free_name(GEOMETRY_COLUMN, [key, *(field.name for field in table.fields)])
    db.execute(
        "INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, ?)",
        [table.name, geom, type_name, srs_id, z, m],
    )
    blobs = (_encode(geometry, srs_id, envelope) for geometry, envelope in zip(table.wkbs, envelopes))
    _fill(
        db,
        table.name,
        [*columns, f"{quoted(geom)} {type_name}"],
        ((*row, blob) for row, blob in zip(rows, blobs)),
    )
    _add_index(db, table.name, key, geom, boxes)


def _add_index(db: sqlite3.Connection, table: str, key: str, geom: str, boxes: Sequence[tuple]) -> None:
    index = f"rtree_{table}_{geom}"
    db.execute(sql("CREATE VIRTUAL TABLE {index} USING rtree(id, minx, maxx, miny, maxy)", index=index))
    db.executemany(sql("INSERT INTO {index} VALUES (?, ?, ?, ?, ?)", index=index), boxes)
    for name, body in _INDEX_TRIGGERS.items():
        template = "CREATE TRIGGER {name} " + body.format(
            table="{table}", geom="{geom}", key="{key}", **_INDEX_PHRASES
        )
        db.execute(sql(template, name=f"{index}_{name}", index=index, table=table, key=key, geom=geom))
    _declare(db, table, geom, "gpkg_rtree_index", "#extension_rtree", "write-only")


def _declare(
    db: sqlite3.Connection, table: str, column: str | None, name: str, anchor: str, scope: str
) -> None:
    db.execute(
        "INSERT INTO gpkg_extensions VALUES (?, ?, ?, ?, ?)", [table, column, name, _SPEC + anchor, scope]
    )


def _add_crs(db: sqlite3.Connection, crs: CRS) -> int:
    code = epsg_code(crs)
    try:
        definition = crs.to_wkt("WKT1_GDAL") or crs.to_wkt()
    except CRSError:  # a three-dimensional CRS has no WKT 1, and GDAL reads either
        definition = crs.to_wkt()
    srs_id = code or _CUSTOM_SRS_ID
    db.execute(
        "INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)",
        [crs.name, srs_id, "EPSG" if code else "NONE", srs_id, definition],
    )
    return srs_id
