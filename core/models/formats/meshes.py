"""OBJ and glTF. Viewers work in single precision, so both count from the catalogue's origin."""

from __future__ import annotations

import base64
import json
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from ..model import Model
from ..solid import ROOF
from ..triangles import triangles_of
from .base import Catalogue, Write, name_of, png, save_texture

COLOURS = {"wall": (0.85, 0.83, 0.78), "roof": (0.7, 0.3, 0.22)}
FLOAT = 5126
UNSIGNED_INT = 5125


def _mesh(model: Model) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The vertices, and the triangles of the roof and of the rest."""
    triangles: dict[str, list] = {name: [] for name in COLOURS}
    start = 0
    for solid in model.solids:
        for face in solid.faces:
            found = triangles_of(face, solid.vertices)
            triangles["roof" if face.kind == ROOF else "wall"] += [
                [at + start for at in each] for each in found
            ]
        start += len(solid.vertices)
    return np.concatenate([solid.vertices for solid in model.solids]), {
        name: np.array(each) for name, each in triangles.items()
    }


@contextmanager
def obj(path: Path, catalogue: Catalogue) -> Iterator[Write]:
    library = path.with_name(path.name.replace(" ", "_") + ".mtl")
    written = [1, 1]
    with path.open("w", encoding="utf-8") as file, library.open("w", encoding="utf-8") as materials:
        x, y, _ = catalogue.origin
        crs = " ".join(CRS(catalogue.crs_wkt).name.split())
        file.write(f"# Metres, z up, from {x:.0f} {y:.0f} in {crs}\nmtllib {library.name}\n")
        materials.writelines(f"newmtl {name}\nKd {r} {g} {b}\n" for name, (r, g, b) in COLOURS.items())

        def write(model: Model) -> None:
            (vertices, triangles) = _mesh(model)
            name = name_of(model)
            file.write(f"o {name}\n")
            file.writelines(
                f"v {x:.4f} {y:.4f} {z:.4f}\n" for x, y, z in (vertices - catalogue.origin).tolist()
            )
            if model.texture:
                materials.write(
                    f"newmtl {name}\nKd 1 1 1\nmap_Kd {save_texture(model, model.texture, path)}\n"
                )
                file.writelines(
                    f"vt {u:.5f} {v:.5f}\n" for u, v in model.texture.coordinates(vertices).tolist()
                )
            for material, faces in triangles.items():
                is_textured = model.texture is not None and material == "roof"
                corner = "{}/{}" if is_textured else "{}"
                file.write(f"usemtl {name if is_textured else material}\n")
                for face in faces.tolist():
                    file.write(
                        "f " + " ".join(corner.format(at + written[0], at + written[1]) for at in face) + "\n"
                    )
            written[0] += len(vertices)
            written[1] += len(vertices) * (model.texture is not None)

        yield write


@contextmanager
def gltf(path: Path, catalogue: Catalogue) -> Iterator[Write]:
    """One file, binary or text by its name. In glTF, y is up and z is south."""
    data = bytearray()
    lists: dict[str, list] = {
        name: []
        for name in ("nodes", "meshes", "accessors", "bufferViews", "materials", "textures", "images")
    }

    def add(name: str, item: dict[str, Any]) -> int:
        lists[name].append(item)
        return len(lists[name]) - 1

    def view(content: bytes) -> int:
        at = add("bufferViews", {"buffer": 0, "byteOffset": len(data), "byteLength": len(content)})
        data.extend(content + bytes(-len(content) % 4))
        return at

    def accessor(values: np.ndarray) -> int:
        kind, values = (
            (FLOAT, values.astype("<f4")) if values.ndim == 2 else (UNSIGNED_INT, values.astype("<u4"))
        )
        limits = (
            {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()} if kind == FLOAT else {}
        )
        shape = f"VEC{values.shape[1]}" if kind == FLOAT else "SCALAR"
        return add(
            "accessors",
            {
                "bufferView": view(values.tobytes()),
                "componentType": kind,
                "count": len(values),
                "type": shape,
                **limits,
            },
        )

    def material(**look: Any) -> int:
        return add("materials", {"pbrMetallicRoughness": {"metallicFactor": 0, **look}})

    plain = {name: material(baseColorFactor=[*colour, 1]) for name, colour in COLOURS.items()}

    def write(model: Model) -> None:
        (vertices, triangles) = _mesh(model)
        looks = dict(plain)
        upright = (vertices - catalogue.origin)[:, [0, 2, 1]] * [1, 1, -1]
        attributes = {"POSITION": accessor(upright - upright[0])}
        if model.texture:
            attributes["TEXCOORD_0"] = accessor(model.texture.coordinates(vertices) * [1, -1] + [0, 1])
            image = add("images", {"bufferView": view(png(model.texture)), "mimeType": "image/png"})
            looks["roof"] = material(baseColorTexture={"index": add("textures", {"source": image})})
        primitives = [
            {"attributes": attributes, "indices": accessor(each.ravel()), "material": looks[name]}
            for name, each in triangles.items()
        ]
        mesh = add("meshes", {"primitives": primitives})
        add(
            "nodes",
            {
                "name": name_of(model),
                "mesh": mesh,
                "translation": upright[0].tolist(),
                "extras": catalogue.attributes(model),
            },
        )

    yield write
    is_binary = path.suffix.lower() == ".glb"
    buffer = {"byteLength": len(data)}
    inline = (
        {}
        if is_binary
        else {"uri": "data:application/octet-stream;base64," + base64.b64encode(data).decode()}
    )
    document = {
        "asset": {
            "version": "2.0",
            "generator": "Footprint Aligner",
            "extras": {"origin": catalogue.origin.tolist(), "crs": catalogue.crs_wkt},
        },
        "scene": 0,
        "scenes": [{"nodes": list(range(len(lists["nodes"])))}],
        "buffers": [{**buffer, **inline}],
        **{name: items for name, items in lists.items() if items},
    }
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    header = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(data), len(text), b"JSON")
    path.write_bytes(header + text + struct.pack("<I4s", len(data), b"BIN\0") + data if is_binary else text)
