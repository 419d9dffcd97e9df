"""Which writer a file's name asks for."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Callable

from ...errors import BadSetting
from .base import Catalogue, Write
from .cityjson import cityjson, cityjson_seq
from .layers import geopackage_3d, height_rasters
from .meshes import gltf, obj

Writer = Callable[[Path, Catalogue], AbstractContextManager[Write]]

FORMATS: dict[str, tuple[str, Writer]] = {
    ".gpkg": ("GeoPackage", geopackage_3d),
    ".json": ("CityJSON", cityjson),
    ".jsonl": ("CityJSONSeq", cityjson_seq),
    ".glb": ("Binary glTF", gltf),
    ".gltf": ("glTF", gltf),
    ".obj": ("OBJ", obj),
    ".heights": ("Folder of height rasters", height_rasters),
}


def writer_for(path: Path) -> Writer:
    if path.suffix.lower() not in FORMATS:
        raise BadSetting("The output", path.name, "a name that ends in " + ", ".join(FORMATS))
    return FORMATS[path.suffix.lower()][1]
