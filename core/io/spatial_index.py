"""The R-tree of a GeoPackage's layer.

SQLite adds a box in about ten microseconds, which would be most of the time of writing a run. So a large
tree is packed here, sort-tile-recursive, and its nodes are written into the tables where SQLite keeps them.
"""

from __future__ import annotations

import itertools
import math
import sqlite3
import struct

import numpy as np

from ..execution.batches import batches
from .sql import insert_rows, sql

ENVELOPE_ORDER = [0, 2, 1, 3]  # least and greatest x, then y, as positions in bounds
ROWS_AT_ONCE = 50_000  # bounds memory
ROOT = 1  # the number of that node
_HEAD = struct.Struct(">HH")  # of a node: the tree's depth if it is the root, and how many cells follow
_CELL = np.dtype([("id", ">i8"), ("envelope", ">f4", 4)])  # of a feature or of a node below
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


def cells_of(keys: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """What the tree holds of the features with these keys and (n, 4) bounds."""
    cells = np.empty(len(keys), _CELL)
    cells["id"] = keys
    cells["envelope"] = _rounded_outward(bounds[:, ENVELOPE_ORDER])
    return cells


def add_index(db: sqlite3.Connection, table: str, key: str, geom: str, cells: np.ndarray) -> None:
    """Triggers keep it up to date from then on."""
    index = f"rtree_{table}_{geom}"
    db.execute(sql("CREATE VIRTUAL TABLE {index} USING rtree(id, minx, maxx, miny, maxy)", index=index))
    if not _is_packed(db, index, cells):
        rows = ((int(cell["id"]), *cell["envelope"].tolist()) for cell in cells)
        db.executemany(sql("INSERT INTO {index} VALUES (?, ?, ?, ?, ?)", index=index), rows)
    for name, body in _INDEX_TRIGGERS.items():
        template = "CREATE TRIGGER {name} " + body.format(
            table="{table}", geom="{geom}", key="{key}", **_INDEX_PHRASES
        )
        db.execute(sql(template, name=f"{index}_{name}", index=index, table=table, key=key, geom=geom))


def _is_packed(db: sqlite3.Connection, index: str, cells: np.ndarray) -> bool:
    """Fills the index, unless it is small or this SQLite guards those tables, as Apple's may."""
    (node_bytes,) = db.execute(sql("SELECT length(data) FROM {nodes}", nodes=f"{index}_node")).fetchone()
    capacity = (node_bytes - _HEAD.size) // _CELL.itemsize
    if len(cells) <= capacity or not np.isfinite(cells["envelope"]).all():
        return False
    try:
        db.execute(sql("DELETE FROM {nodes}", nodes=f"{index}_node"))
    except sqlite3.OperationalError:
        return False
    last_number = ROOT
    for depth in itertools.count():
        parts = batches(len(cells), capacity)
        is_root = len(parts) == 1
        numbers = np.array([ROOT]) if is_root else last_number + 1 + np.arange(len(parts))
        cells = cells[_tiled_order(cells["envelope"], capacity)]
        nodes = (_HEAD.pack(depth * is_root, len(cells[at])) + cells[at].tobytes() for at in parts)
        rows = zip(numbers.tolist(), (each.ljust(node_bytes, b"\0") for each in nodes))
        db.executemany(sql("INSERT INTO {nodes} VALUES (?, ?)", nodes=f"{index}_node"), rows)
        _note_holders(
            db, f"{index}_parent" if depth else f"{index}_rowid", cells["id"], numbers.repeat(capacity)
        )
        if is_root:
            break
        cells = _enclosing(cells, capacity, numbers)
        last_number = numbers[-1]
    return True


def _rounded_outward(envelopes: np.ndarray) -> np.ndarray:
    outward = np.array([-np.inf, np.inf] * 2, np.float32)
    with np.errstate(over="ignore", invalid="ignore"):  # a stray point may be past what 32 bits hold
        rounded = envelopes.astype(np.float32)
        is_inward = np.sign(outward) * (rounded - envelopes) < 0
    return np.where(is_inward, np.nextafter(rounded, outward), rounded)


def _tiled_order(envelopes: np.ndarray, capacity: int) -> np.ndarray:
    """In strips from west to east, and northward within each, so that a node's cells lie in a square."""
    strip_size = capacity * math.ceil(math.sqrt(len(envelopes) / capacity))
    eastward = np.argsort(envelopes[:, 0], kind="stable")
    return eastward[np.lexsort([envelopes[eastward, 2], np.arange(len(envelopes)) // strip_size])]


def _note_holders(db: sqlite3.Connection, table: str, ids: np.ndarray, nodes: np.ndarray) -> None:
    order = np.argsort(ids)
    for batch in batches(len(order), ROWS_AT_ONCE):
        rows = zip(ids[order[batch]].tolist(), nodes[order[batch]].tolist())
        insert_rows(db, table, list(rows))


def _enclosing(cells: np.ndarray, capacity: int, numbers: np.ndarray) -> np.ndarray:
    """A cell for each node."""
    starts = np.arange(0, len(cells), capacity)
    above = np.empty(len(numbers), _CELL)
    above["id"] = numbers
    above["envelope"][:, 0::2] = np.minimum.reduceat(cells["envelope"][:, 0::2], starts)
    above["envelope"][:, 1::2] = np.maximum.reduceat(cells["envelope"][:, 1::2], starts)
    return above
