"""Reading a table whose outlines are WKT in any column, such as Google's Open Buildings."""

from __future__ import annotations

import csv
import json
import re
from pathlib import Path

from ..data.table import Field, Kind, Table, distinct_fields
from ..text import read_text
from .delimited import delimiter_of, rows_of
from .geojson_reader import geometry_of

_TYPES = {each.upper(): each for each in ("LineString", "Polygon", "MultiLineString", "MultiPolygon")}
_WKT = re.compile(
    rf"\s*(?:SRID=(\d+);)?({'|'.join(_TYPES)})\s*(Z?)M?\s*(\(.*\))\s*", re.IGNORECASE | re.DOTALL
)
_POINT = re.compile(r"[^(),]*\d[^(),]*")
# Open Buildings' columns. Some of its files have no header.
_OPEN_BUILDINGS = ["latitude", "longitude", "area_in_meters", "confidence", "geometry", "full_plus_code"]


def read_wkt_table(path: Path, encoding: str | None = None) -> Table:
    """All its attributes are text, as they were written. It has a CRS only if it names one."""
    text = read_text(path, encoding)
    first = next(line for line in text.splitlines() if re.search("POLYGON|LINESTRING", line, re.IGNORECASE))
    try:
        rows = [row.cells for row in rows_of(text, delimiter_of(re.sub(r"SRID=\d+;", "", first)))]
    except csv.Error as error:
        raise OSError(str(error)) from error
    places = (
        (at, column) for at, row in enumerate(rows) for column, cell in enumerate(row) if _WKT.fullmatch(cell)
    )
    start, column = next(places, (None, 0))
    if start is None:
        raise OSError("its outlines are not in quotes, so their commas cannot be told from the table's")
    width = len(rows[start])
    above = [at for at in range(start) if len(rows[at]) == width]
    header_at = max(above, key=lambda at: sum(map(bool, rows[at])), default=None)  # a title fills fewer cells
    if header_at is not None:
        names = [each.strip() for each in rows[header_at]]
        rows = rows[header_at + 1 :]
    elif (width, column) == (len(_OPEN_BUILDINGS), _OPEN_BUILDINGS.index("geometry")):
        names = _OPEN_BUILDINGS
    else:
        names = [f"field_{at + 1}" for at in range(width)]
    if len(rows[-1]) < width and not _WKT.fullmatch("".join(rows[-1][column : column + 1])):
        raise OSError("its last line is cut short")

    rows = [(row + [""] * width)[:width] for row in rows]
    kept = [at for at, name in enumerate(names) if at != column or name.upper() == "WKT"]
    fields = distinct_fields([Field(names[at], Kind.TEXT) for at in kept])
    values = [tuple(row[at] or None for at in kept) for row in rows]
    geometries = [_geometry(row[column]) for row in rows]
    return Table(path.stem, fields, values, geometries, _crs(names, [row[column] for row in rows[:1]]))


def _geometry(text: str) -> bytes | None:
    """By way of GeoJSON's nested lists, since GEOS refuses a ring that is not closed."""
    if not (found := _WKT.fullmatch(text)):
        return None
    _, kind, _, body = found.groups()
    try:
        listed = _POINT.sub(lambda point: str([float(each) for each in point[0].split()]), body)
        coordinates = json.loads(listed.replace("(", "[").replace(")", "]"))
    except (ValueError, RecursionError):
        return None
    return geometry_of({"type": _TYPES[kind.upper()], "coordinates": coordinates})


def _crs(names: list[str], samples: list[str]) -> str:
    if codes := [found[1] for each in samples if (found := _WKT.fullmatch(each)) and found[1]]:
        return f"EPSG:{codes[0]}"
    return "EPSG:4326" if names == _OPEN_BUILDINGS else ""
