"""Just enough of GeoPackage 1.2, on the standard library's SQLite.

QGIS and the command share no vector library (one has GDAL's bindings, the other pyogrio), and
pyogrio cannot change a row. A run must be the same file on both sides, and take edits in transactions.
"""

from __future__ import annotations

import math
import sqlite3
import struct
from collections.abc import Sequence
from contextlib import closing
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from ..data import wkb
from ..data.crs import epsg_code
from ..data.table import Field, Kind, Table, free_name
from ..execution.batches import batches
from ..maths.geometry import Bounds, bounds_around
from .spatial_index import ENVELOPE_ORDER, add_index, cells_of
from .sql import insert_rows, quoted, sql

GEOMETRY_COLUMN = "geom"
_CUSTOM_SRS_ID = 100_000
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_LITTLE_ENDIAN_WITH_ENVELOPE = 0b00011
_LITTLE_ENDIAN_AND_EMPTY = 0b10001
_TYPE_NAMES = dict(
    enumerate(["POINT", "LINESTRING", "POLYGON", "MULTIPOINT", "MULTILINESTRING", "MULTIPOLYGON"], 1)
)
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


def connect(path: Path, mode: str = "rw", timeout_s: float = 5.0) -> sqlite3.Connection:
    """A connection that has the functions which the index triggers call."""
    location = path.absolute().as_posix().replace("%", "%25").replace("?", "%3f").replace("#", "%23")
    # An empty authority keeps a Windows share's leading slashes from being read as a host.
    uri = f"file://{'' if location.startswith('/') else '/'}{location}?mode={mode}"
    db = sqlite3.connect(uri, uri=True, timeout=timeout_s)
    db.create_function("ST_IsEmpty", 1, lambda blob: blob and _stored_envelope(blob) is None)
    for position, name in enumerate(("ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")):
        db.create_function(name, 1, partial(_envelope_side, position))
    return db


def create(path: Path) -> sqlite3.Connection:
    db = connect(path, "rwc")
    db.executescript("PRAGMA journal_mode = MEMORY; BEGIN;" + _SCHEMA)
    for name in ("gpkg_data_columns", "gpkg_data_column_constraints"):
        _declare(db, name, None, "gpkg_schema", "#extension_schema", "read-write")
    _add_crs(db, "EPSG:4326")
    return db


class Blobs(NamedTuple):
    """Geometries as a GeoPackage stores them."""

    values: list[bytes | None]
    bounds: np.ndarray  # (geometry, 4), NaN for an empty one

    @classmethod
    def of(cls, geometries: Sequence[bytes | None], srs_id: int) -> Blobs:
        bounds = wkb.bounds_of_all(geometries)
        empty = struct.pack("<2sBBi", b"GP", 0, _LITTLE_ENDIAN_AND_EMPTY, srs_id)
        filled = struct.pack("<2sBBi", b"GP", 0, _LITTLE_ENDIAN_WITH_ENVELOPE, srs_id)
        envelopes = np.ascontiguousarray(bounds[:, ENVELOPE_ORDER], "<f8").view("V32").ravel().tolist()
        headers = (
            empty if math.isnan(x) else filled + each for x, each in zip(bounds[:, 0].tolist(), envelopes)
        )
        return cls([each and header + each for header, each in zip(headers, geometries)], bounds)


class Batch(NamedTuple):
    keys: Sequence[int]
    rows: Sequence[Sequence[Any]]
    blobs: Blobs | None = None


class Layer:
    """A new table, which is filled a batch at a time. One with geometry needs `finish`."""

    def __init__(self, db: sqlite3.Connection, like: Table, key: str) -> None:
        """`like` gives the name, the fields, the CRS and the kinds of geometry. Its rows are not written."""
        self._db = db
        self._name = like.name
        self._key = key
        self._geom = free_name(GEOMETRY_COLUMN, [key, *(field.name for field in like.fields)])
        self._has_geometry = like.geometries is not None
        self.srs_id = _add_crs(db, like.crs_wkt) if self._has_geometry else 0
        self._cells = [cells_of(np.empty(0), np.empty((0, 4)))]  # of the features that have bounds
        self._extents: list[Bounds] = []  # of each batch
        columns = [f"{quoted(key)} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"]
        columns += [
            f"{quoted(f.name)} {'TEXT' if f.kind == Kind.JSON else f.kind.value}" for f in like.fields
        ]
        if not self._has_geometry:
            db.execute(
                "INSERT INTO gpkg_contents (table_name, data_type) VALUES (?, 'attributes')", [like.name]
            )
        else:
            columns.append(f"{quoted(self._geom)} {self._declare_geometry(wkb.headers(like.wkbs))}")
        db.execute(" ".join([sql("CREATE TABLE {table} (", table=like.name), ", ".join(columns), ")"]))
        db.executemany(
            "INSERT INTO gpkg_data_columns (table_name, column_name, mime_type) VALUES (?, ?, ?)",
            [(like.name, field.name, "application/json") for field in like.fields if field.kind == Kind.JSON],
        )

    def add(self, batch: Batch) -> None:
        keys, rows, blobs = batch
        if blobs is None:
            insert_rows(self._db, self._name, [(key, *row) for key, row in zip(keys, rows)])
            return
        features = [(key, *row, blob) for key, row, blob in zip(keys, rows, blobs.values)]
        insert_rows(self._db, self._name, features)
        has_bounds = ~np.isnan(blobs.bounds[:, 0])
        if has_bounds.any():
            self._cells.append(cells_of(np.array(keys, np.int64)[has_bounds], blobs.bounds[has_bounds]))
            self._extents.append(bounds_around(blobs.bounds[has_bounds].reshape(-1, 2)))

    def finish(self) -> None:
        if not self._has_geometry:
            return
        if self._extents:
            extent = bounds_around(np.reshape(self._extents, (-1, 2)))
            query = "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?"
            self._db.execute(query, [*extent, self._name])
        cells = np.concatenate(self._cells, dtype=self._cells[0].dtype)  # or its byte order would change
        self._cells.clear()
        add_index(self._db, self._name, self._key, self._geom, cells)
        _declare(self._db, self._name, self._geom, "gpkg_rtree_index", "#extension_rtree", "write-only")

    def _declare_geometry(self, headers: set[wkb.Header]) -> str:
        """Returns the name of its type."""
        kinds = {each.kind for each in headers} or {wkb.MULTIPOLYGON}
        type_name = _TYPE_NAMES.get(kinds.pop(), "GEOMETRY") if len(kinds) == 1 else "GEOMETRY"
        has_z = _presence({each.has_z for each in headers})
        has_m = _presence({each.has_m for each in headers})
        self._db.execute(
            "INSERT INTO gpkg_contents (table_name, identifier, data_type, srs_id) "
            "VALUES (?, ?, 'features', ?)",
            [self._name, self._name, self.srs_id],
        )
        self._db.execute(
            "INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, ?)",
            [self._name, self._geom, type_name, self.srs_id, has_z, has_m],
        )
        return type_name


def add_table(
    db: sqlite3.Connection, table: Table, key: str = "fid", keys: Sequence[int] | None = None
) -> None:
    """Write `table`. The primary key `key` counts from 1 unless `keys` are given."""
    layer = Layer(db, table, key)
    keys = keys or range(1, len(table.rows) + 1)
    for batch in batches(len(table.rows), wkb.GEOMETRIES_AT_ONCE):
        blobs = None if table.geometries is None else Blobs.of(table.geometries[batch], layer.srs_id)
        layer.add(Batch(keys[batch], table.rows[batch], blobs))
    layer.finish()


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


def decode(blob: bytes | None) -> bytes | None:
    return None if blob is None else blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]


def _envelope_side(position: int, blob: bytes | None) -> float | None:
    envelope = _stored_envelope(blob)
    return envelope[position] if envelope else None


def _stored_envelope(blob: bytes | None) -> Sequence[float] | None:
    """From the header if it is one like ours, which is many times faster than from the points."""
    if blob and blob[3] == _LITTLE_ENDIAN_WITH_ENVELOPE:
        return struct.unpack_from("<4d", blob, 8)
    envelope = wkb.bounds_of_all([decode(blob)])[0, ENVELOPE_ORDER].tolist()
    return None if math.isnan(envelope[0]) else envelope


def _presence(found: set[bool]) -> int:
    """Of heights or measures: prohibited, mandatory or optional."""
    return 2 if len(found) == 2 else int(True in found)


def _declare(
    db: sqlite3.Connection, table: str, column: str | None, name: str, anchor: str, scope: str
) -> None:
    db.execute(
        "INSERT INTO gpkg_extensions VALUES (?, ?, ?, ?, ?)", [table, column, name, _SPEC + anchor, scope]
    )


def _add_crs(db: sqlite3.Connection, crs_text: str) -> int:
    """Returns its id."""
    row = _crs_row(crs_text)
    db.execute("INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)", row)
    return row[1]


@lru_cache(8)  # PROJ takes some milliseconds, for each layer of a run
def _crs_row(crs_text: str) -> tuple[str, int, str, int, str]:
    crs = CRS.from_user_input(crs_text)
    code = epsg_code(crs)
    try:
        definition = crs.to_wkt("WKT1_GDAL") or crs.to_wkt()
    except CRSError:  # a three-dimensional CRS has no WKT 1, and GDAL reads either
        definition = crs.to_wkt()
    srs_id = code or _CUSTOM_SRS_ID
    return crs.name, srs_id, "EPSG" if code else "NONE", srs_id, definition
