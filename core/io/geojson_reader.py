"""Reading GeoJSON, whole or a feature a line. GDAL would drop ids, and take some text for dates."""

from __future__ import annotations

import json
import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from ..data import wkb
from ..data.records import table_of_records
from ..data.table import Table, free_name
from ..text import read_text
from ..wording import counted

_BETWEEN = re.compile(r"[\s\x1e,]*")
# The parts of a multiple type have a code that is 3 less.
_KINDS = {"Point": 1, "LineString": 2, "Polygon": 3, "MultiPoint": 4, "MultiLineString": 5, "MultiPolygon": 6}
_COLLECTION = "GeometryCollection"


def read_geojson(path: Path, encoding: str | None = None) -> Table:
    """Raises `OSError` if it is not whole."""
    entries: list[Any] = []
    crs_wkt = CRS.from_epsg(4326).to_wkt()
    for document in _documents(read_text(path, encoding)):
        if isinstance(document, dict) and isinstance(document.get("features"), list):
            crs_wkt = _named_crs(document.get("crs"), crs_wkt)
            document = document["features"]
        entries += document if isinstance(document, list) else [document]
    features = [feature for each in entries if (feature := _as_feature(each)) is not None]
    properties = (each.get("properties") for each in features)
    records: list[dict[str, Any]] = [each if isinstance(each, dict) else {} for each in properties]

    id_name = None
    if any(each.get("id") is not None for each in features):
        taken = {key for record in records for key in record}
        id_name = free_name("feature_id", taken) if "id" in map(str.lower, taken) else "id"
        records = [{id_name: each.get("id"), **record} for each, record in zip(features, records)]
    table = table_of_records(path.stem, records, [geometry_of(each.get("geometry")) for each in features])
    warnings = list(table.warnings)
    if skipped := len(entries) - len(features):
        warnings.append(
            f"{path.name} has {counted(skipped, 'item')} not of type “Feature”, which is left out."
        )
    fields = [replace(each, is_id=each.name == id_name) for each in table.fields]
    return replace(table, fields=fields, crs_wkt=crs_wkt, warnings=warnings)


def geometry_of(given: Any) -> bytes | None:
    """As WKB, with its rings as they are. None if it is none, or beyond repair."""
    try:
        return _encoded(given)
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        return None


def _documents(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    at = 0
    while (at := _BETWEEN.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, at = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            raise OSError(f"its JSON is cut short or damaged ({error})") from error
        yield document


def _as_feature(entry: Any) -> Mapping[str, Any] | None:
    kind = entry.get("type") if isinstance(entry, dict) else None
    if kind == "Feature":
        return entry
    return {"geometry": entry} if kind in (*_KINDS, _COLLECTION) else None


def _named_crs(given: Any, otherwise: str) -> str:
    """As GeoJSON named it before 2016, and as GIS programs still do. Nothing if it is not understood."""
    if not isinstance(given, dict) or not isinstance(described := given.get("properties"), dict):
        return otherwise
    try:
        crs = CRS.from_user_input(described.get("name") or f"EPSG:{described.get('code')}")
    except (CRSError, TypeError, ValueError):
        return ""
    return otherwise if crs.equals("EPSG:4326", ignore_axis_order=True) else crs.to_wkt()


def _encoded(given: Any) -> bytes:
    if given["type"] == _COLLECTION:
        parts = [_encoded(each) for each in given["geometries"]]
        return struct.pack("<BII", 1, wkb.COLLECTION, len(parts)) + b"".join(parts)
    return _part(_KINDS[given["type"]], given["coordinates"], _has_z(given["coordinates"]))


def _has_z(coordinates: Any) -> bool:
    while coordinates and isinstance(coordinates[0], list):
        coordinates = coordinates[0]
    return len(coordinates) > 2


def _part(kind: int, coordinates: Any, has_z: bool) -> bytes:
    head = struct.pack("<BI", 1, kind + wkb.WITH_Z * has_z)
    if kind == wkb.POINT:
        return head + _points([coordinates], has_z)[4:]
    if kind == wkb.LINE:
        return head + _points(coordinates, has_z)
    if kind == wkb.POLYGON:
        parts = [_points(ring, has_z) for ring in coordinates]
    else:
        parts = [_part(kind - wkb.POLYGON, each, has_z) for each in coordinates]
    return head + struct.pack("<I", len(parts)) + b"".join(parts)


def _points(points: Any, has_z: bool) -> bytes:
    rows = [(x, y, rest[0] if rest else 0) if has_z else (x, y) for x, y, *rest in points]
    return struct.pack("<I", len(rows)) + np.array(rows, "<f8").reshape(len(rows), 2 + has_z).tobytes()
