"""Telling whether a job has the same inputs as an interrupted one."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..data.table import Table
from .scene import Rasters


def fingerprint(footprints: Table, rasters: Rasters, settings: object) -> Iterator[bytes]:
    """All that a result depends on. A raster counts by its files' sizes and dates."""
    stats = [Path(name).stat() for name in rasters.files if Path(name).exists()]
    described = (
        footprints.crs_wkt,
        sorted(footprints.incomplete),
        rasters.infos,
        (*rasters.routes, *footprints.routes, rasters.transformation),
        [(each.st_size, each.st_mtime_ns) for each in stats],
        settings,
    )
    yield repr(described).encode()
    for geometry in footprints.wkbs:
        yield geometry or b"-"
