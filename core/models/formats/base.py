"""What the writers share."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np
from pyproj import CRS

from ...data.crs import epsg_code, only_compound_code, same_crs
from ...data.records import plain_value
from ...data.table import Field, Table, distinct_fields
from ...rasters.scene import Scene
from ..model import MODEL_FIELDS, Model, Texture

Write = Callable[[Model], None]


@dataclass(frozen=True)
class Catalogue:
    table: Table
    fields: Sequence[Field]  # the input's, then ours
    crs_wkt: str
    epsg_code: int | None  # with the heights' datum, where that is known
    is_datum_assumed: bool
    origin: np.ndarray  # whole metres near the buildings, for formats of limited precision

    @classmethod
    def of(cls, scene: Scene) -> Catalogue:
        fields = [*distinct_fields(scene.table.fields, [field.name for field in MODEL_FIELDS]), *MODEL_FIELDS]
        x, y = np.floor(np.min([each.bounds[:2] for each in scene.covered], axis=0))
        return cls(scene.table, fields, scene.frame.crs_wkt, *_code(scene), np.array([x, y, 0.0]))

    def row(self, model: Model) -> tuple:
        return (*self.table.rows[model.row], *(model.values[field.name] for field in MODEL_FIELDS))

    def attributes(self, model: Model) -> dict[str, Any]:
        return {
            field.name: plain_value(value, field.kind) for field, value in zip(self.fields, self.row(model))
        }


def _code(scene: Scene) -> tuple[int | None, bool]:
    """Also whether its vertical datum is only assumed."""
    dsm = scene.surfaces[0]
    own = CRS(dsm.source.info.crs_wkt)
    flat_code = epsg_code(CRS(scene.frame.crs_wkt))
    if dsm.scale != 1 or not same_crs(own.to_wkt(), scene.frame.crs_wkt):
        return flat_code, False
    if own.is_compound:
        return epsg_code(own) or flat_code, False
    assumed = only_compound_code(flat_code) if flat_code else None
    return assumed or flat_code, bool(assumed)


def name_of(model: Model) -> str:
    """By its position in the input, since ids may repeat."""
    return f"building-{model.row + 1}"


def png(texture: Texture) -> bytes:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    height, width, _ = texture.pixels.shape
    rows = np.pad(texture.pixels.reshape(height, -1), [(0, 0), (1, 0)])  # each starts with filter type 0
    header = struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", header)
        + chunk(b"IDAT", zlib.compress(rows.tobytes()))
        + chunk(b"IEND", b"")
    )


def save_texture(model: Model, texture: Texture, beside: Path) -> str:
    """Returns its path from that file's folder. It has no spaces, which OBJ cannot take."""
    path = beside.with_name(beside.name.replace(" ", "_") + ".textures") / f"{name_of(model)}.png"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(png(texture))
    return f"{path.parent.name}/{path.name}"
