"""Recognising a run's GeoPackage."""

from __future__ import annotations

import json
import os
import sqlite3
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pyproj.exceptions import ProjError

from ..errors import BadSetting, NewerFormat, OutputExists, UnreadableFile
from ..io import geopackage
from ..io.atomic import check_destination
from .layout import FORMAT_VERSION
from .soundness import check_info

REVIEWED_RUN = "a run with review decisions"
DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ProjError,
    RecursionError,
    struct.error,
    zlib.error,
)


@contextmanager
def reading(path: Path, timeout_s: float = 5.0) -> Iterator[sqlite3.Connection]:
    """Opened for writing where allowed, since SQLite may have to finish what a crash interrupted."""
    try:
        with closing(_connection(path, timeout_s)) as db:
            yield db
    except (sqlite3.Error, *DAMAGE) as error:
        raise UnreadableFile(path, "a Footprint Aligner run", _reason(path, error)) from error


def _reason(path: Path, error: Exception) -> str:
    if not path.exists():
        return "there is no such file"
    if "run_info" in str(error):
        return "it is not one"
    return str(error) if isinstance(error, (sqlite3.Error, ValueError)) else f"it is damaged ({error!r})"


def _connection(path: Path, timeout_s: float) -> sqlite3.Connection:
    """A file that QGIS has left in WAL mode needs another beside it, unless it is read as unchanging."""
    is_sealed = not os.access(path.parent, os.W_OK)
    has_log = any(path.with_name(path.name + each).exists() for each in ("-wal", "-journal"))
    return geopackage.connect(path, "ro&immutable=1" if is_sealed and not has_log else "rw", timeout_s)


def read_info(db: sqlite3.Connection, path: Path) -> dict[str, Any]:
    """A newer format is refused before anything else in it is interpreted."""
    texts = dict(db.execute("SELECT key, value FROM run_info"))
    if (version := int(texts["format_version"])) > FORMAT_VERSION:
        raise NewerFormat(path, version, FORMAT_VERSION)
    info = {key: json.loads(text) for key, text in texts.items()}
    check_info(info)
    return info


def is_run(path: Path) -> bool:
    try:
        with reading(path) as db:
            return bool(read_info(db, path))
    except UnreadableFile:
        return False


def check_run_destination(
    path: Path, inputs: Iterable[str], overwrite: bool, is_released: bool = False
) -> None:
    """An earlier run may be replaced freely, since it can be made again. Nothing else may."""
    if path.suffix.lower() != ".gpkg":
        raise BadSetting("The output", path.name, "a name that ends in .gpkg, since a run is a GeoPackage")
    check_destination(path, inputs, is_released)
    if overwrite or not path.exists() or not path.stat().st_size:
        return
    try:
        with reading(path) as db:
            info = read_info(db, path)
            decided = db.execute("SELECT 1 FROM buildings WHERE status != 'pending'")
            reviewed = info["revision"] or decided.fetchone()
    except NewerFormat as error:
        raise OutputExists(path, "a run of a newer format") from error
    except UnreadableFile as error:
        raise OutputExists(path, "data that is not a run, or is locked") from error
    if reviewed:
        raise OutputExists(path, REVIEWED_RUN)
