"""Writing GeoJSON. GDAL would round the coordinates, and an unmoved footprint must stay exact."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import shapely.wkb
from pyproj import CRS
from shapely.errors import ShapelyError
from shapely.geometry import mapping

from ..data import wkb
from ..data.crs import epsg_code
from ..data.records import records_of
from ..data.table import Table

_UNREADABLE = (ShapelyError, ValueError)


def write_geojson(table: Table, path: Path) -> None:
    crs = CRS.from_user_input(table.crs_wkt)
    head: dict[str, Any] = {"type": "FeatureCollection", "name": path.stem}
    if not crs.equals("EPSG:4326", ignore_axis_order=True):
        code = epsg_code(crs)
        head["crs"] = {
            "type": "name",
            "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}" if code else crs.to_wkt()},
        }
    id_field = next((each.name for each in table.fields if each.is_id), None)
    with path.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head, ensure_ascii=False)[:-1] + ', "features": [\n')
        for number, (properties, geometry) in enumerate(zip(records_of(table), table.wkbs)):
            feature = {
                "type": "Feature",
                "properties": properties,
                "geometry": geometry and _geometry(geometry),
            }
            if id_field and properties[id_field] is not None:
                feature["id"] = properties[id_field]
            if id_field and not (id_field == "id" and isinstance(properties[id_field], str)):
                del properties[id_field]  # a text id is a property too, as GIS programs expect
            file.write(",\n" * bool(number) + json.dumps(feature, ensure_ascii=False))
        file.write("\n]}\n")


def _geometry(geometry: bytes) -> dict[str, Any]:
    try:
        return dict(mapping(shapely.wkb.loads(geometry)))
    except _UNREADABLE:  # rings that are too short or not closed
        return {
            "type": "MultiPolygon",
            "coordinates": [[ring.tolist() for ring in each] for each in wkb.polygons(geometry)],
        }
