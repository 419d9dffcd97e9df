"""Picking and assembling the buildings of a raw OpenStreetMap file."""

from __future__ import annotations

import json
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from shapely.geometry import Polygon

from ..data import wkb
from ..data.table import Field, Kind, Table
from ..errors import MissingNodes, UnreadableFile
from ..geometry import contains_points
from ..progress import SILENT, Progress
from ..wording import counted, figure
from .elements import Reader
from .pbf_file import PbfFile
from .xml_file import XmlFile

MAX_TAG_FIELDS = 200  # rarer tags share one field, since formats limit their number
ID_FIELDS = [Field("osm_type", Kind.TEXT), Field("osm_id", Kind.INT64)]

Ring = list[int]
Places = dict[int, tuple[float, float]]


class Area(NamedTuple):
    kind: str
    id: int
    tags: dict[str, str]
    outers: list[Ring]  # empty if too little is left to make a ring
    inners: list[Ring]
    is_whole: bool  # False if the file lacks some of its nodes or ways, as at the rim of an extract

    @property
    def nodes(self) -> set[int]:
        return {node for ring in (*self.outers, *self.inners) for node in ring}


def is_osm(path: Path) -> bool:
    return path.suffix.lower() in (".osm", ".pbf")


def read_buildings(path: Path, progress: Progress = SILENT) -> Table:
    areas, places = read_areas(path, "building", progress)
    counts = Counter(
        key for each in areas for key in each.tags if key not in ("osm_type", "osm_id", "other_tags")
    )
    keys = [key for key, _ in counts.most_common(MAX_TAG_FIELDS)]
    fields = [*ID_FIELDS, *(Field(key, Kind.TEXT) for key in keys)]
    rows: list[tuple] = [(each.kind, each.id, *map(each.tags.get, keys)) for each in areas]
    if any(rest := [{key: each.tags[key] for key in sorted(each.tags.keys() - keys)} for each in areas]):
        fields.append(Field("other_tags", Kind.JSON))
        rows = [
            (*row, json.dumps(tags, ensure_ascii=False) if tags else None) for row, tags in zip(rows, rest)
        ]
    incomplete = frozenset(row for row, each in enumerate(areas) if not each.is_whole)
    if areas and len(incomplete) == len(areas):
        raise MissingNodes(path, len(areas))
    shapeless = sum(not each.outers for each in areas)
    warning = (
        f"{path.name} lacks nodes or ways of {counted(len(incomplete), 'building')}. They are flagged as "
        f"malformed, and {figure(shapeless)} of them have no geometry."
    )
    geometries = [geometry_of(each, places) if each.outers else None for each in areas]
    name, source = path.name.partition(".")[0], str(path.absolute())
    return Table(
        name, fields, rows, geometries, "EPSG:4326", source, [warning] * bool(incomplete), incomplete
    )


def read_areas(path: Path, key: str, progress: Progress = SILENT) -> tuple[list[Area], Places]:
    """The ways and multipolygons that are tagged `key`, and where their nodes are."""
    try:
        return _read_areas(PbfFile(path) if path.suffix.lower() == ".pbf" else XmlFile(path), key, progress)
    except (OSError, ValueError, LookupError, TypeError, zlib.error) as error:
        reason = error if isinstance(error, OSError) else f"its content is damaged ({error!r})"
        raise UnreadableFile(path, "OpenStreetMap data", reason) from error


def geometry_of(area: Area, places: Places) -> bytes:
    outers, inners = (
        [np.array([places[node] for node in ring]) for ring in rings] for rings in (area.outers, area.inners)
    )
    polygons = [[outer] for outer in outers]
    for inner in inners:
        shells = [Polygon(outer) for outer in outers]
        scores = [(contains_points(shell, inner).mean() > 0.5, -shell.area) for shell in shells]
        polygons[scores.index(max(scores))].append(inner)
    return wkb.from_rings(polygons)


def _read_areas(reader: Reader, key: str, progress: Progress) -> tuple[list[Area], Places]:
    def is_wanted(tags: dict[str, str]) -> bool:
        progress.check()
        return tags.get(key, "no") != "no"

    multipolygons = [each for each in reader.relations() if each.tags.get("type") == "multipolygon"]
    relations = {each.id: each for each in multipolygons if is_wanted(each.tags)}
    # In the old style, a multipolygon has no tags of its own, and its one outer way has them.
    bare = [each.ways for each in multipolygons if len(each.tags) == 1]
    outers_of = ([way for way, role in members if role != "inner"] for members in bare)
    holed = {outers[0]: members for outers, members in zip(outers_of, bare) if len(outers) == 1}
    needed = {
        way
        for members in (*(each.ways for each in relations.values()), *holed.values())
        for way, _ in members
    }
    ways = {way.id: way for way in reader.ways() if is_wanted(way.tags) or way.id in needed}
    wanted = np.unique([0, *(node for way in ways.values() for node in way.nodes)])
    places: Places = {}
    for ids, points in reader.nodes():
        progress.check()
        chosen = wanted[np.minimum(np.searchsorted(wanted, ids), len(wanted) - 1)] == ids
        places.update(zip(ids[chosen].tolist(), map(tuple, points[chosen].tolist())))

    def area(kind: str, number: int, tags: dict[str, str], members: Sequence[tuple[int, str]]) -> Area:
        present = [(ways[way].nodes, role == "inner") for way, role in members if way in ways]
        outers, inners = (
            _rings([nodes for nodes, inner in present if inner == side]) for side in (False, True)
        )
        is_closed = len(present) == len(members) and bool(outers) and inners is not None
        is_whole = is_closed and all(node in places for nodes, _ in present for node in nodes)
        return Area(
            kind, number, tags, _placed(outers or [], places), _placed(inners or [], places), is_whole
        )

    areas = [
        area("way", way.id, way.tags, holed.get(way.id, [(way.id, "outer")]))
        for way in ways.values()
        if is_wanted(way.tags)
    ]
    return areas + [area("relation", *relation) for relation in relations.values()], places


def _rings(lines: Sequence[Ring]) -> list[Ring] | None:
    """The lines joined end to end, or None if one does not close."""
    waiting, rings = [list(line) for line in lines if line], []
    while waiting:
        ring = waiting.pop(0)
        while ring[0] != ring[-1]:
            following = next((line for line in waiting if ring[-1] in (line[0], line[-1])), None)
            if following is None:
                return None
            waiting.remove(following)
            ring += following[1:] if following[0] == ring[-1] else following[-2::-1]
        rings.append(ring)
    return rings


def _placed(rings: Sequence[Ring], places: Places) -> list[Ring]:
    """What remains of the rings without the nodes that the file lacks."""
    corners = ([node for node in ring[:-1] if node in places] for ring in rings)
    return [[*ring, ring[0]] for ring in corners if len(ring) >= 3]
