"""Telling whether a job has the same inputs as an interrupted one."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..data.table import Table
from .scene import Rasters


def fingerprint(settings: object, rasters: Rasters, *tables: Table | None) -> Iterator[bytes]:
    """Of the settings, the rasters by their files' sizes and dates, and the tables without attributes."""
    terrain = [rasters.terrain.info] if rasters.terrain else []
    files = [Path(name) for info in (*rasters.infos, *terrain) for name in info.files]
    stats = [file.stat() for file in files if file.exists()]
    stamps = [(each.st_size, each.st_mtime_ns) for each in stats]
    yield repr((settings, rasters.infos, terrain, rasters.routes, rasters.transformation, stamps)).encode()
    for table in tables:
        yield repr(
            table and (table.crs_wkt, table.routes, sorted(table.incomplete), sorted(table.doubtful))
        ).encode()
        for geometry in table.wkbs if table else ():
            yield geometry or b"-"
