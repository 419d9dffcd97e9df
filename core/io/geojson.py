"""Writing GeoJSON. GDAL would round the coordinates, and an unmoved footprint must stay exact."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import shapely.wkb
from pyproj import CRS
from shapely.errors import ShapelyError
from shapely.geometry import mapping

from ..data import wkb
from ..data.table import Kind, Table
from ..wording import counted

_UNREADABLE = (ShapelyError, ValueError)


def write_geojson(table: Table, path: Path) -> None:
    crs = CRS.from_user_input(table.crs_wkt)
    head: dict[str, Any] = {"type": "FeatureCollection", "name": path.stem}
    if not crs.equals("EPSG:4326", ignore_axis_order=True):
        code = crs.to_epsg(min_confidence=90)
        head["crs"] = {
            "type": "name",
            "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}" if code else crs.to_wkt()},
        }
    with path.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head, ensure_ascii=False)[:-1] + ', "features": [\n')
        for number, (row, geometry) in enumerate(zip(table.rows, table.wkbs)):
            properties = {
                field.name: plain_value(value, field.kind) for field, value in zip(table.fields, row)
            }
            feature = {
                "type": "Feature",
                "properties": properties,
                "geometry": geometry and _geometry(geometry),
            }
            file.write(",\n" * bool(number) + json.dumps(feature, ensure_ascii=False))
        file.write("\n]}\n")


def plain_value(value: Any, kind: Kind) -> Any:
    """An attribute as JSON can hold it."""
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if kind == Kind.JSON and isinstance(value, str):
        try:
            return json.loads(value)
        except ValueError:  # GDAL gives this type to a field that mixes plain text with nested values
            return value
    return value


def _geometry(geometry: bytes) -> dict[str, Any]:
    try:
        return dict(mapping(shapely.wkb.loads(geometry)))
    except _UNREADABLE:  # rings that are too short or not closed
        return {
            "type": "MultiPolygon",
            "coordinates": [[ring.tolist() for ring in each] for each in wkb.polygons(geometry)],
        }


def skipped_features(path: Path) -> list[str]:
    """A warning about the entries of a feature collection that GDAL may pass over in silence."""

    def reduced(entry: dict[str, Any]) -> Any:
        return (
            entry["features"] if entry.get("type") == "FeatureCollection" else entry.get("type") == "Feature"
        )

    try:
        is_feature = json.loads(path.read_bytes(), object_hook=reduced)
    except (OSError, ValueError, KeyError, RecursionError):
        return []
    skipped = sum(each is not True for each in is_feature) if isinstance(is_feature, list) else 0
    return [
        f"{path.name} has {counted(skipped, 'item')} not of type “Feature”, which may be left out."
    ] * bool(skipped)
