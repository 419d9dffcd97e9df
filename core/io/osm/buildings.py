"""Picking the buildings of a raw OpenStreetMap file."""

from __future__ import annotations

import json
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...data.table import Field, Kind, Table
from ...errors import MissingNodes, UnreadableFile
from ...execution.progress import SILENT, Progress
from ...wording import counted, figure
from .assembly import assembled
from .elements import Place, Reader, Relation, Way

MAX_TAG_FIELDS = 200  # rarer tags share one field, since formats limit their number
ID_FIELDS = [Field("osm_type", Kind.TEXT), Field("osm_id", Kind.INT64)]
FIRST_UNNAMED_NODE = 1 << 62  # ids for places that the file gives without one
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError, zlib.error)

Places = dict[int, Place]
Element = TypeVar("Element", Way, Relation)


class Area(NamedTuple):
    kind: str
    id: int
    tags: dict[str, str]
    nodes: set[int]  # those whose places are known
    geometry: bytes | None  # None if too little is left to make a ring
    is_whole: bool  # False if the file lacks some of its nodes or ways, as at the rim of an extract
    ways: dict[int, list[int]]  # the nodes of each way that the file has


def read_buildings(reader: Reader, path: Path, progress: Progress = SILENT) -> Table:
    """`path` is for messages."""
    areas, _ = read_areas(reader, path, "building", progress)
    incomplete = frozenset(row for row, each in enumerate(areas) if not each.is_whole)
    if areas and len(incomplete) == len(areas):
        raise MissingNodes(path, len(areas))
    warnings = [
        f"{path.name} is probably incomplete. The server says: {remark.rstrip('.')}. Download it again."
        for remark in sorted(reader.remarks)
    ]
    if incomplete:
        shapeless = sum(not each.geometry for each in areas)
        warnings.append(
            f"{path.name} lacks nodes or ways of {counted(len(incomplete), 'building')}. They are flagged as "
            f"malformed, and {figure(shapeless)} of them have no geometry."
        )
    geometries = [each.geometry for each in areas]
    return Table(path.stem, *_attributes(areas), geometries, "EPSG:4326", "", warnings, incomplete)


def read_areas(
    reader: Reader, path: Path, key: str, progress: Progress = SILENT
) -> tuple[list[Area], Places]:
    """The ways and multipolygons that are tagged `key`, and where their nodes are."""
    try:
        return _read_areas(reader, key, progress)
    except (OSError, *_DAMAGE) as error:
        reason = error if isinstance(error, OSError) else f"its content is damaged ({error!r})"
        raise UnreadableFile(path, "OpenStreetMap data", reason) from error


def _attributes(areas: Sequence[Area]) -> tuple[list[Field], list[tuple]]:
    counts = Counter(
        key for each in areas for key in each.tags if key not in ("osm_type", "osm_id", "other_tags")
    )
    keys = [key for key, _ in counts.most_common(MAX_TAG_FIELDS)]
    fields = [*ID_FIELDS, *(Field(key, Kind.TEXT) for key in keys)]
    rows: list[tuple] = [(each.kind, each.id, *map(each.tags.get, keys)) for each in areas]
    rest = [{key: each.tags[key] for key in sorted(each.tags.keys() - keys)} for each in areas]
    if any(rest):
        fields.append(Field("other_tags", Kind.JSON))
        rows = [
            (*row, json.dumps(tags, ensure_ascii=False) if tags else None) for row, tags in zip(rows, rest)
        ]
    return fields, rows


def _read_areas(reader: Reader, key: str, progress: Progress) -> tuple[list[Area], Places]:
    def is_wanted(tags: dict[str, str]) -> bool:
        progress.check()
        return tags.get(key, "no") != "no"

    multipolygons = _merged(each for each in reader.relations() if each.tags.get("type") == "multipolygon")
    relations = [each for each in multipolygons.values() if is_wanted(each.tags)]
    holed = _old_style(multipolygons.values())
    needed = {way for members in (*(each.ways for each in relations), *holed.values()) for way, _ in members}
    ways = _merged(way for way in reader.ways() if is_wanted(way.tags) or way.id in needed)
    for way in (way for each in multipolygons.values() for way in each.inline if way.id in needed):
        ways.setdefault(way.id, way)
    ways, places = _with_inline_places(ways)
    places.update(_node_places(reader, ways.values(), progress))

    def area(kind: str, number: int, tags: dict[str, str], members: Sequence[tuple[int, str]]) -> Area:
        roles = dict(members)  # a way that is a member twice counts once
        lines = [(ways[way].nodes, role == "inner") for way, role in roles.items() if way in ways]
        geometry, is_closed = assembled(lines, places)
        nodes = {node for line, _ in lines for node in line if node in places}
        found = {way: ways[way].nodes for way in roles if way in ways}
        return Area(kind, number, tags, nodes, geometry, is_closed and len(found) == len(roles), found)

    tagged = [way for way in ways.values() if is_wanted(way.tags)]
    areas = [area("way", way.id, way.tags, holed.get(way.id, [(way.id, "outer")])) for way in tagged]
    return areas + [area("relation", each.id, each.tags, each.ways) for each in relations], places


def _merged(elements: Iterable[Element]) -> dict[int, Element]:
    """Overpass gives an element once for each statement that finds it, and often only in part."""
    by_id: dict[int, Element] = {}
    for each in elements:
        earlier = by_id.get(each.id, each)
        values: list[Any] = [new or old for new, old in zip(each, earlier)]
        by_id[each.id] = type(each)(*values)
    return by_id


def _old_style(multipolygons: Iterable[Relation]) -> dict[int, list[tuple[int, str]]]:
    """Such a multipolygon has no tags of its own. Its members, by the one outer way that has them."""
    bare = [each.ways for each in multipolygons if len(each.tags) == 1]
    outers_of = ([way for way, role in members if role != "inner"] for members in bare)
    return {outers[0]: members for outers, members in zip(outers_of, bare) if len(outers) == 1}


def _with_inline_places(ways: Mapping[int, Way]) -> tuple[dict[int, Way], Places]:
    """A place without an id gets that of another node there, or else a new one."""
    places = {node: place for way in ways.values() for node, place in zip(way.nodes, way.places) if place}
    ids: dict[Place | None, int] = {place: node for node, place in places.items()}
    named = {}
    for way in ways.values():
        nodes = way.nodes or [ids.setdefault(place, FIRST_UNNAMED_NODE + len(ids)) for place in way.places]
        named[way.id] = way._replace(nodes=nodes)
    places.update({node: place for place, node in ids.items() if place})
    return named, {node: place for node, place in places.items() if _is_on_the_globe(*place)}


def _node_places(reader: Reader, ways: Iterable[Way], progress: Progress) -> Places:
    wanted = np.unique(np.array([0, *(node for way in ways for node in way.nodes)], np.int64))
    places: Places = {}
    for ids, points in reader.nodes():
        progress.check()
        chosen = wanted[np.minimum(np.searchsorted(wanted, ids), len(wanted) - 1)] == ids
        chosen &= _is_on_the_globe(*points.T)
        places.update(zip(ids[chosen].tolist(), map(tuple, points[chosen].tolist())))
    return places


def _is_on_the_globe(lon: Any, lat: Any) -> Any:
    return (abs(lon) <= 180) & (abs(lat) <= 90)
