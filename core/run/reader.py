"""Recognising a run's GeoPackage."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ..errors import BadSetting, NewerFormat, OutputExists, UnreadableFile
from ..io import geopackage
from ..io.atomic import check_destination
from .layout import FORMAT_VERSION

REVIEWED_RUN = "a run with review decisions"


@contextmanager
def reading(path: Path, timeout_s: float = 5.0) -> Iterator[sqlite3.Connection]:
    """Opened for writing where allowed, since SQLite may have to finish what a crash interrupted."""
    try:
        with closing(geopackage.connect(path, timeout_s=timeout_s)) as db:
            yield db
    except (sqlite3.Error, ValueError, KeyError) as error:
        reason = (
            "it is not one"
            if "run_info" in str(error)
            else error
            if path.exists()
            else "there is no such file"
        )
        raise UnreadableFile(path, "a Footprint Aligner run", reason) from error


def read_info(db: sqlite3.Connection, path: Path) -> dict[str, Any]:
    """A newer format is refused before anything else in it is interpreted."""
    texts = dict(db.execute("SELECT key, value FROM run_info"))
    if (version := int(texts["format_version"])) > FORMAT_VERSION:
        raise NewerFormat(path, version, FORMAT_VERSION)
    return {key: json.loads(text) for key, text in texts.items()}


def is_run(path: Path) -> bool:
    try:
        with reading(path) as db:
            return bool(read_info(db, path))
    except UnreadableFile:
        return False


def check_run_destination(path: Path, inputs: Iterable[str], overwrite: bool) -> None:
    """An earlier run may be replaced freely, since it can be made again. Nothing else may."""
    if path.suffix.lower() != ".gpkg":
        raise BadSetting("The output", path.name, "a name that ends in .gpkg, since a run is a GeoPackage")
    check_destination(path, inputs)
    if overwrite or not path.exists() or not path.stat().st_size:
        return
    try:
        with reading(path) as db:
            info = read_info(db, path)
            reviewed = (
                info["revision"] or db.execute("SELECT 1 FROM buildings WHERE status != 'pending'").fetchone()
            )
    except NewerFormat as error:
        raise OutputExists(path, "a run of a newer format") from error
    except UnreadableFile as error:
        raise OutputExists(path, "data that is not a run, or is locked") from error
    if reviewed:
        raise OutputExists(path, REVIEWED_RUN)
