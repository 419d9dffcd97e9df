"""Which writer a file's name asks for."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Callable

from ...formats import (
    MODEL_FORMATS,
    checked_suffix,
)
from .base import Catalogue, Write
from .cityjson import cityjson, cityjson_seq
from .gltf import gltf
from .layers import geopackage_3d, height_rasters
from .obj import obj

Writer = Callable[[Path, Catalogue], AbstractContextManager[Write]]

_WRITERS: dict[str, Writer] = {
    ".gpkg": geopackage_3d,
    ".json": cityjson,
    ".jsonl": cityjson_seq,
    ".glb": gltf,
    ".gltf": gltf,
    ".obj": obj,
    ".heights": height_rasters,
}


def writer_for(path: Path) -> Writer:
    return _WRITERS[checked_suffix(path, MODEL_FORMATS)]
