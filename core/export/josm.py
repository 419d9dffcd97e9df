"""The source `.osm` file with its nodes moved, for JOSM."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import shapely.wkb

from ..data import wkb
from ..errors import CannotExport
from ..io.content import Content
from ..io.osm.buildings import Area, Places, read_areas
from ..io.osm.xml_file import Element, XmlFile, write_xml
from ..io.unpacking import unpacked
from ..maths.geometry import box_pairs, contains_points
from ..review.outcome import Outcome
from ..wording import counted

FlatMove = tuple[float, ...]  # a pivot and a pose in a row, so that moves can be compared


def write_josm(outcome: Outcome, path: Path) -> list[str]:
    source = Path(outcome.source.source)
    try:
        with unpacked(source) as files:
            if [each.content for each in files] == [Content.OSM_XML]:
                return _write_moved(outcome, XmlFile(files[0].path), source, path)
    except FileNotFoundError as error:
        raise CannotExport(f"A JOSM file is made from {source}, which is gone. Put it back.") from error
    raise CannotExport(
        "A JOSM file needs footprints that were read from an .osm file. Choose another format."
    )


def _write_moved(outcome: Outcome, reader: XmlFile, source: Path, path: Path) -> list[str]:
    areas, places = read_areas(reader, source, "building")
    by_id = {(each.kind, each.id): each for each in areas if each.geometry}
    rows = outcome.moving
    moves: dict[tuple[str, int], FlatMove] = {}
    for row, move in zip(rows, np.hstack(outcome.moves(rows)).tolist()):
        key = outcome.source.rows[row][:2]
        if key not in by_id or not _is_unchanged(by_id[key], places, outcome.source.wkbs[row] or b""):
            raise CannotExport(
                f"{source} has changed since the run: {key[0]} {key[1]} differs. Register it again."
            )
        moves[key] = tuple(move)
    # Moving only those nodes that the file has would bend a building out of shape.
    claims = [(area, moves.get(key) if area.is_whole else None) for key, area in by_id.items()]
    claims += _parts_inside([(area, move) for area, move in claims if move], places, reader, source)
    wishes: dict[int, list[FlatMove | None]] = {}
    for area, move in claims:
        for node in area.nodes:
            if move not in wishes.setdefault(node, []):
                wishes[node].append(move)
    agreed = {node: move for node, (move, *others) in wishes.items() if move and not others}
    pivots, poses = np.split(np.reshape(list(agreed.values()), (-1, 5)), [2], axis=1)
    lines = outcome.file.projection.move(
        [wkb.line(places[node], places[node]) for node in agreed], pivots, poses
    )
    if lacking := _write(reader, path, {node: wkb.points(line)[0] for node, line in zip(agreed, lines)}):
        raise CannotExport(
            f"{source} has {counted(lacking, 'corner')} only as places within ways, "
            "as Overpass's “out geom” gives them, and JOSM needs nodes. "
            "Download it with “(._;>;); out meta;”, or choose another format."
        )
    torn = sum(len(wished) > 1 for wished in wishes.values())
    partial = sum(not by_id[key].is_whole for key in moves)
    warnings = {
        f"Did not move {counted(torn, 'node')} shared by buildings that move differently.": torn,
        f"Did not move {counted(partial, 'building')} of which the file has only a part.": partial,
    }
    return [text for text, count in warnings.items() if count]


def _is_unchanged(area: Area, places: Places, drawn: bytes) -> bool:
    """By its corners, since releases differ in how they join them."""
    corners = set(map(tuple, wkb.points(drawn).tolist()))
    now = set(map(tuple, wkb.points(area.geometry or b"").tolist()))
    return now <= corners <= {places[node] for node in area.nodes}


def _parts_inside(
    moving: list[tuple[Area, FlatMove]], places: Places, reader: XmlFile, source: Path
) -> list[tuple[Area, FlatMove]]:
    """Each `building:part` goes with the building around it. Their nodes are added to `places`."""
    found, more = read_areas(reader, source, "building:part")
    parts = [each for each in found if each.is_whole and each.geometry and "building" not in each.tags]
    if not parts:
        return []
    places.update(more)
    shapes = [shapely.wkb.loads(area.geometry) for area in (*(area for area, _ in moving), *parts)]
    return [
        (parts[part - len(moving)], moving[whole][1])
        for whole, part in box_pairs(np.array([shape.bounds for shape in shapes])).tolist()
        if whole < len(moving) <= part
        and contains_points(shapes[whole], wkb.points(shapes[part].representative_point().wkb))[0]
    ]


def _write(reader: XmlFile, path: Path, moved: dict[int, np.ndarray]) -> int:
    """Returns how many of those nodes the file does not have."""
    lacking = set(moved)

    def updated(element: Element) -> Element:
        if element.name == "node" and (place := moved.get(int(element.attributes["id"]))) is not None:
            element.attributes.update(action="modify", lon=f"{place[0]:.7f}", lat=f"{place[1]:.7f}")
            lacking.discard(int(element.attributes["id"]))
        return element

    elements = reader.elements()
    root = next(elements)
    root.attributes.update(upload="never", generator="Footprint Aligner")
    write_xml(path, root, (updated(each) for each in elements if each.name not in ("note", "meta", "remark")))
    return len(lacking)
