"""Recognising a run's GeoPackage."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from ..errors import BadSetting, OutputExists
from . import geopackage
from .atomic import check_destination


def read_info(db: sqlite3.Connection) -> dict[str, Any]:
    return {key: json.loads(value) for key, value in db.execute("SELECT key, value FROM run_info")}


def check_run_destination(path: Path, inputs: Iterable[str], overwrite: bool) -> None:
    """An earlier run may be replaced freely, since it can be made again. Nothing else may."""
    if path.suffix.lower() != ".gpkg":
        raise BadSetting("The output", path.name, "a name that ends in .gpkg, since a run is a GeoPackage")
    check_destination(path, inputs)
    if overwrite or not path.exists() or not path.stat().st_size:
        return
    try:
        with closing(geopackage.connect(path)) as db:
            read_info(db)
            reviewed = db.execute("SELECT 1 FROM buildings WHERE status != 'pending' LIMIT 1").fetchone()
    except (sqlite3.Error, ValueError) as error:
        raise OutputExists(path, "data that is not a run") from error
    if reviewed:
        raise OutputExists(path, "a run with review decisions")
