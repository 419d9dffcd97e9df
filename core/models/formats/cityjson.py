"""CityJSON 2.0 and CityJSONSeq, both written as the models come."""

from __future__ import annotations

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..clearance import ROUNDING_M
from ..model import Model
from ..solid import GROUND, ROOF, WALL, Solid
from .base import Catalogue, Write, name_of, save_texture

SURFACES = (GROUND, WALL, ROOF)
LISTS = ("vertices", "textures", "vertices-texture")


@contextmanager
def cityjson_seq(path: Path, catalogue: Catalogue) -> Iterator[Write]:
    with path.open("w", encoding="utf-8") as file:
        file.write(_text({**_header(catalogue), "CityObjects": {}, "vertices": []}) + "\n")

        def write(model: Model) -> None:
            objects, lists = _objects(model, catalogue, path, dict.fromkeys(LISTS, 0))
            feature = {
                "type": "CityJSONFeature",
                "id": name_of(model),
                "CityObjects": objects,
                "vertices": lists.pop("vertices"),
            }
            file.write(_text({**feature, "appearance": lists} if model.texture else feature) + "\n")

        yield write


@contextmanager
def cityjson(path: Path, catalogue: Catalogue) -> Iterator[Write]:
    """The lists that follow the objects wait in temporary files."""
    with path.open("w", encoding="utf-8") as file, ExitStack() as stack:
        waiting = {
            name: stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8", dir=path.parent))
            for name in LISTS
        }
        counts = dict.fromkeys(LISTS, 0)
        file.write(_text(_header(catalogue))[:-1] + ',"CityObjects":{')

        def write(model: Model) -> None:
            objects, lists = _objects(model, catalogue, path, counts)
            file.write("," * bool(counts["vertices"]) + _text(objects)[1:-1])
            for name, items in lists.items():
                waiting[name].write("," * bool(counts[name] and items) + _text(items)[1:-1])
                counts[name] += len(items)

        yield write
        openings = ['},"vertices":[', '],"appearance":{"textures":[', '],"vertices-texture":[']
        for name, opening in list(zip(LISTS, openings))[: 3 if counts["textures"] else 1]:
            file.write(opening)
            waiting[name].seek(0)
            shutil.copyfileobj(waiting[name], file)
        file.write("]}}\n" if counts["textures"] else "]}\n")


def _text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _header(catalogue: Catalogue) -> dict[str, Any]:
    code = catalogue.epsg_code
    return {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [ROUNDING_M] * 3, "translate": catalogue.origin.tolist()},
        "metadata": {"referenceSystem": f"https://www.opengis.net/def/crs/EPSG/0/{code}"} if code else {},
    }


def _objects(
    model: Model, catalogue: Catalogue, path: Path, before: dict[str, int]
) -> tuple[dict, dict[str, list]]:
    """The building and any parts, and what they add to lists that have `before` items already."""
    vertices = np.concatenate([solid.vertices for solid in model.solids])
    name = name_of(model)
    lists: dict[str, list] = {each: [] for each in LISTS}
    lists["vertices"] = np.rint((vertices - catalogue.origin) / ROUNDING_M).astype(np.int64).tolist()
    if model.texture:
        lists["textures"] = [{"type": "PNG", "image": save_texture(model, model.texture, path)}]
        lists["vertices-texture"] = model.texture.coordinates(vertices).round(5).tolist()
    starts = np.cumsum([0, *(len(solid.vertices) for solid in model.solids)]).tolist()
    geometries = [_geometry(model, solid, start, before) for solid, start in zip(model.solids, starts)]
    building = {"type": "Building", "attributes": catalogue.attributes(model)}
    if len(geometries) == 1:
        return {name: {**building, "geometry": geometries}}, lists
    parts = {
        f"{name}-{at}": {"type": "BuildingPart", "parents": [name], "geometry": [each]}
        for at, each in enumerate(geometries, 1)
    }
    return {name: {**building, "children": list(parts)}, **parts}, lists


def _geometry(model: Model, solid: Solid, start: int, before: dict[str, int]) -> dict[str, Any]:
    first = start + before["vertices"]
    first_place = start + before["vertices-texture"]
    geometry: dict[str, Any] = {
        "type": "Solid",
        "lod": model.values["lod"],
        "boundaries": [[[[at + first for at in ring] for ring in face.rings] for face in solid.faces]],
        "semantics": {
            "surfaces": [{"type": kind} for kind in SURFACES],
            "values": [[SURFACES.index(face.kind) for face in solid.faces]],
        },
    }
    if model.texture:
        values = [
            [
                [before["textures"], *(at + first_place for at in ring)] if face.kind == ROOF else [None]
                for ring in face.rings
            ]
            for face in solid.faces
        ]
        geometry["texture"] = {"orthophoto": {"values": [values]}}
    return geometry
