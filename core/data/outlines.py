"""Geometries as the rest of the program takes them, whichever format they came from."""

from __future__ import annotations

import struct
from dataclasses import replace

from ..wording import counted
from . import wkb
from .table import Table


def with_plain_geometries(table: Table) -> Table:
    """The surfaces of 3D formats become multipolygons, and bytes that are no geometry become none."""
    geometries = [each and _plain(each) for each in table.wkbs]
    warnings = list(table.warnings)
    if broken := sum(bool(old) and not new for old, new in zip(table.wkbs, geometries)):
        warnings.append(f"The geometry of {counted(broken, 'feature')} of “{table.name}” cannot be read.")
    return replace(table, geometries=[each or None for each in geometries], warnings=warnings)


def with_lines_closed(table: Table) -> Table:
    """A drawing has no polygons, and its closed lines are the outlines. Any other layer stays as it is."""
    if any(wkb.polygons(each) for each in table.wkbs if each):
        return table
    outlines = [each and wkb.ring_as_polygon(each) for each in table.wkbs]
    if not (count := sum(map(bool, outlines))):
        return table
    warning = f"“{table.name}” has no polygons, so outlines are taken from {counted(count, 'closed line')}."
    geometries = [new or old for new, old in zip(outlines, table.wkbs)]
    return replace(table, geometries=geometries, warnings=[*table.warnings, warning])


def _plain(geometry: bytes) -> bytes | None:
    try:
        return wkb.plain(bytes(geometry))
    except (ValueError, TypeError, IndexError, struct.error, RecursionError):
        return None
