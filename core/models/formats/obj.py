"""Wavefront OBJ, with its materials and textures beside it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyproj import CRS

from ..model import Model
from .base import Catalogue, Write, name_of, save_texture
from .meshes import COLOURS, mesh_of


@contextmanager
def obj(path: Path, catalogue: Catalogue) -> Iterator[Write]:
    library = path.with_name(path.name.replace(" ", "_") + ".mtl")
    first_vertex = 1  # of the next model
    first_place = 1  # likewise, in textures
    with path.open("w", encoding="utf-8") as file, library.open("w", encoding="utf-8") as materials:
        x, y, _ = catalogue.origin
        crs = " ".join(CRS(catalogue.crs_wkt).name.split())
        file.write(f"# Metres, z up, from {x:.0f} {y:.0f} in {crs}\nmtllib {library.name}\n")
        materials.writelines(f"newmtl {name}\nKd {r} {g} {b}\n" for name, (r, g, b) in COLOURS.items())

        def write(model: Model) -> None:
            nonlocal first_vertex, first_place
            vertices, triangles = mesh_of(model)
            name = name_of(model)
            file.write(f"o {name}\n")
            local = vertices - catalogue.origin
            file.writelines(f"v {x:.4f} {y:.4f} {z:.4f}\n" for x, y, z in local.tolist())
            if model.texture:
                image = save_texture(model, model.texture, path)
                materials.write(f"newmtl {name}\nKd 1 1 1\nmap_Kd {image}\n")
                places = model.texture.coordinates(vertices)
                file.writelines(f"vt {u:.5f} {v:.5f}\n" for u, v in places.tolist())
            for material, faces in triangles.items():
                is_textured = model.texture is not None and material == "roof"
                corner = "{}/{}" if is_textured else "{}"
                file.write(f"usemtl {name if is_textured else material}\n")
                for face in faces.tolist():
                    corners = " ".join(corner.format(at + first_vertex, at + first_place) for at in face)
                    file.write(f"f {corners}\n")
            first_vertex += len(vertices)
            first_place += len(vertices) if model.texture else 0

        yield write
