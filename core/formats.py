"""The formats that we write, by the ending that asks for each."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from .errors import BadSetting

VECTOR_FORMATS = {".gpkg": "GeoPackage", ".shp": "Shapefile", ".geojson": "GeoJSON", ".fgb": "FlatGeobuf"}
EXPORT_FORMATS = {**VECTOR_FORMATS, ".csv": "Table of shifts", ".osm": "JOSM file", ".html": "Report"}
RASTER_FORMATS = {
    ".tif": "GeoTIFF",
    ".tiff": "GeoTIFF",
    ".vrt": "Virtual raster",
    ".points": "Georeferencer points",
}
MODEL_FORMATS = {
    ".gpkg": "GeoPackage",
    ".json": "CityJSON",
    ".jsonl": "CityJSONSeq",
    ".glb": "Binary glTF",
    ".gltf": "glTF",
    ".obj": "OBJ",
    ".heights": "Folder of height rasters",
}


def checked_suffix(out: Path, formats: Mapping[str, str]) -> str:
    if out.suffix.lower() not in formats:
        raise BadSetting("The output", out.name, "a name that ends in " + ", ".join(formats))
    return out.suffix.lower()


def file_filter(formats: Mapping[str, str]) -> str:
    """For a file dialog."""
    return ";;".join(f"{name} (*{suffix})" for suffix, name in formats.items())
