"""glTF in one file, binary or text by its name. In glTF, y is up and z is south."""

from __future__ import annotations

import base64
import json
import shutil
import struct
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...errors import CannotExport
from ..model import Model
from .base import Catalogue, Write, name_of, png
from .meshes import COLOURS, mesh_of

FLOAT = 5126
UNSIGNED_INT = 5125
LISTS = ("nodes", "meshes", "accessors", "bufferViews", "materials", "textures", "images")
GLB_HEADERS_BYTES = 28  # of the file and of its two chunks
BASE64_CHUNK = 3 << 18  # bytes: a multiple of 3 needs no padding


@contextmanager
def gltf(path: Path, catalogue: Catalogue) -> Iterator[Write]:
    with ExitStack() as stack:
        names = (*LISTS, "data")
        spools = {name: stack.enter_context(tempfile.TemporaryFile(dir=path.parent)) for name in names}
        document = _Document(catalogue, spools)
        yield document.add_model
        with path.open("wb") as file:
            if path.suffix.lower() == ".glb":
                document.write_binary(file)
            else:
                document.write_text(file)


class _Document:
    """Its lists and its data wait in temporary files, so that memory does not grow with the models."""

    def __init__(self, catalogue: Catalogue, spools: Mapping[str, IO[bytes]]) -> None:
        self._catalogue = catalogue
        self._spools = spools
        self._data = spools["data"]
        self._counts = Counter[str]()
        self._plain = {name: self._material(baseColorFactor=[*colour, 1]) for name, colour in COLOURS.items()}

    def add_model(self, model: Model) -> None:
        vertices, triangles = mesh_of(model)
        looks = dict(self._plain)
        upright = (vertices - self._catalogue.origin)[:, [0, 2, 1]] * [1, 1, -1]
        attributes = {"POSITION": self._vectors(upright - upright[0])}
        if model.texture:
            attributes["TEXCOORD_0"] = self._vectors(model.texture.coordinates(vertices) * [1, -1] + [0, 1])
            image = self._add("images", bufferView=self._view(png(model.texture)), mimeType="image/png")
            looks["roof"] = self._material(baseColorTexture={"index": self._add("textures", source=image)})
        primitives = [
            {"attributes": attributes, "indices": self._indices(each), "material": looks[name]}
            for name, each in triangles.items()
        ]
        mesh = self._add("meshes", primitives=primitives)
        extras = self._catalogue.attributes(model)
        self._add("nodes", name=name_of(model), mesh=mesh, translation=upright[0].tolist(), extras=extras)

    def write_text(self, file: IO[bytes]) -> None:
        self._write_up_to_buffer(file)
        file.write(b', "uri": "data:application/octet-stream;base64,')
        self._data.seek(0)
        while chunk := self._data.read(BASE64_CHUNK):
            file.write(base64.b64encode(chunk))
        file.write(b'"}]}')

    def write_binary(self, file: IO[bytes]) -> None:
        data_bytes = self._data.tell()
        text_start = file.seek(GLB_HEADERS_BYTES - 8)
        self._write_up_to_buffer(file)
        file.write(b"}]}")
        file.write(b" " * (-file.tell() % 4))
        text_bytes = file.tell() - text_start
        total_bytes = GLB_HEADERS_BYTES + text_bytes + data_bytes
        if total_bytes >= 1 << 32:
            raise CannotExport("A .glb file holds at most 4 GB. Model a smaller area, or choose CityJSON.")
        file.write(struct.pack("<I4s", data_bytes, b"BIN\0"))
        _copy(self._data, file)
        file.seek(0)
        file.write(struct.pack("<4sIII4s", b"glTF", 2, total_bytes, text_bytes, b"JSON"))

    def _write_up_to_buffer(self, file: IO[bytes]) -> None:
        """The JSON, left open within its one buffer."""
        extras = {"origin": self._catalogue.origin.tolist(), "crs": self._catalogue.crs_wkt}
        opening = {
            "asset": {"version": "2.0", "generator": "Footprint Aligner", "extras": extras},
            "scene": 0,
            "scenes": [{"nodes": list(range(self._counts["nodes"]))}],
        }
        file.write(json.dumps(opening).removesuffix("}").encode())
        for name in self._counts:
            file.write(f', "{name}": ['.encode())
            _copy(self._spools[name], file)
            file.write(b"]")
        file.write(b', "buffers": [{"byteLength": %d' % self._data.tell())

    def _add(self, list_name: str, **item: Any) -> int:
        """Returns its position in that list."""
        position = self._counts[list_name]
        self._spools[list_name].write(b", " * bool(position) + json.dumps(item).encode())
        self._counts[list_name] += 1
        return position

    def _view(self, content: bytes) -> int:
        position = self._add("bufferViews", buffer=0, byteOffset=self._data.tell(), byteLength=len(content))
        self._data.write(content + bytes(-len(content) % 4))
        return position

    def _vectors(self, values: np.ndarray) -> int:
        """An accessor for (n, 2) or (n, 3) values."""
        values = values.astype("<f4")
        return self._add(
            "accessors",
            bufferView=self._view(values.tobytes()),
            componentType=FLOAT,
            count=len(values),
            type=f"VEC{values.shape[1]}",
            min=values.min(axis=0).tolist(),
            max=values.max(axis=0).tolist(),
        )

    def _indices(self, triangles: np.ndarray) -> int:
        """An accessor for (n, 3) positions of vertices."""
        view = self._view(triangles.astype("<u4").tobytes())
        return self._add(
            "accessors", bufferView=view, componentType=UNSIGNED_INT, count=triangles.size, type="SCALAR"
        )

    def _material(self, **look: Any) -> int:
        return self._add("materials", pbrMetallicRoughness={"metallicFactor": 0, **look})


def _copy(spool: IO[bytes], file: IO[bytes]) -> None:
    spool.seek(0)
    shutil.copyfileobj(spool, file)
