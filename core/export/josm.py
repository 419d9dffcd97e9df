"""The source `.osm` file with its buildings moved, reshaped and added, for JOSM."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..data import wkb
from ..data.proposal import Change
from ..errors import CannotExport
from ..io.content import Content
from ..io.osm.buildings import Area, Places, read_areas
from ..io.osm.edits import Edits, edited
from ..io.osm.references import read_references
from ..io.osm.xml_file import Element, XmlFile, write_xml
from ..io.unpacking import unpacked
from ..review.outcome import Outcome
from ..wording import counted, figure
from .osm_drawing import Drawing
from .osm_moves import Claim, agreed_moves, moved_places, parts_inside
from .osm_rings import Redrawing, rings_of
from .osm_settled import SettledNodes
from .osm_shapes import Key, add_building, plan_redrawings


def write_josm(outcome: Outcome, path: Path) -> list[str]:
    source = Path(outcome.source.source)
    try:
        with unpacked(source) as files:
            if [each.content for each in files] == [Content.OSM_XML]:
                return _write_edited(outcome, XmlFile(files[0].path), source, path)
    except FileNotFoundError as error:
        raise CannotExport(f"A JOSM file is made from {source}, which is gone. Put it back.") from error
    raise CannotExport(
        "A JOSM file needs footprints that were read from an .osm file. Choose another format."
    )


def _write_edited(outcome: Outcome, reader: XmlFile, source: Path, path: Path) -> list[str]:
    projection = outcome.file.projection
    areas, parts, places = _read(reader, source)
    buildings = {(each.kind, each.id): each for each in areas if each.geometry}
    keys = _checked_keys(outcome, buildings, places, source)
    flat_moves = np.hstack(outcome.moves(outcome.moving)).tolist()
    wanted = {keys[row]: tuple(move) for row, move in zip(outcome.moving, flat_moves)}
    # Moving only those nodes that the file has would bend a building out of shape.
    moves = {key: move for key, move in wanted.items() if buildings[key].is_whole}
    outlines = {keys[row]: outline for row, outline in outcome.reshaped.items()}
    planned = plan_redrawings(outlines, moves, [*areas, *parts], places, projection)

    claims: list[Claim] = [(area, moves.get(key)) for key, area in buildings.items() if key not in planned]
    claims += parts_inside([(buildings[key], move) for key, move in moves.items()], parts)
    agreed, torn = agreed_moves(claims)
    edits = Edits(moved=moved_places(agreed, places, projection))
    rigid = [each for each in (*areas, *parts) if (each.kind, each.id) not in planned]
    shape_warnings = _draw(outcome, planned, rigid, places, reader, edits) if planned or outcome.added else {}
    if lacking := _write(reader, path, edits):
        raise CannotExport(
            f"{source} has {counted(lacking, 'corner')} only as places within ways, "
            "as Overpass's “out geom” gives them, and JOSM needs nodes. "
            "Download it with “(._;>;); out meta;”, or choose another format."
        )
    partial = len(wanted) - len(moves)
    unshaped = len(outlines) - len(planned)
    gone = sum(each.change == Change.GONE for each in outcome.accepted)
    warnings = {
        f"Did not move {counted(torn, 'node')} shared by buildings that move differently.": torn,
        f"Did not move {counted(partial, 'building')} of which the file has only a part.": partial,
        f"Did not reshape {counted(unshaped, 'building')} whose rings differ in number from the new ones, "
        "or are not each one whole way of its own. Export those as a GeoPackage.": unshaped,
        **shape_warnings,
        f"Not deleted, though accepted as gone: {figure(gone)}.": gone,
    }
    return [text for text, count in warnings.items() if count]


def _read(reader: XmlFile, source: Path) -> tuple[list[Area], list[Area], Places]:
    """The buildings, the `building:part`s that are not buildings too, and the places of all their nodes."""
    buildings, places = read_areas(reader, source, "building")
    parts, part_places = read_areas(reader, source, "building:part")
    places.update(part_places)
    return buildings, [each for each in parts if each.tags.get("building", "no") == "no"], places


def _checked_keys(
    outcome: Outcome, buildings: Mapping[Key, Area], places: Places, source: Path
) -> dict[int, Key]:
    """By row, the element of each building that moves or is reshaped. It must be as the run read it."""
    keys = {row: outcome.source.rows[row][:2] for row in (*outcome.moving, *outcome.reshaped)}
    for row, key in keys.items():
        if key not in buildings or not _is_unchanged(buildings[key], places, outcome.source.wkbs[row] or b""):
            raise CannotExport(
                f"{source} has changed since the run: {key[0]} {key[1]} differs. Register it again."
            )
    return keys


def _is_unchanged(area: Area, places: Places, drawn: bytes) -> bool:
    """By its corners, since releases differ in how they join them."""
    corners = set(map(tuple, wkb.points(drawn).tolist()))
    now = set(map(tuple, wkb.points(area.geometry or b"").tolist()))
    return now <= corners <= {places[node] for node in area.nodes}


def _draw(
    outcome: Outcome,
    planned: Mapping[Key, Sequence[Redrawing]],
    rigid: Sequence[Area],
    places: Places,
    reader: XmlFile,
    edits: Edits,
) -> dict[str, int]:
    """Add the new shapes to `edits`, without bending the `rigid` areas. Returns warnings and their counts."""
    projection = outcome.file.projection
    redrawings = [each for found in planned.values() for each in found]
    nodes = {node for each in redrawings for node in each.nodes}
    references = read_references(reader, nodes)
    edits.lowest_id = references.lowest_id
    settled = SettledNodes(edits, places, projection)
    for node in sorted(nodes.intersection(node for area in rigid for node in area.nodes)):
        settled.hold(node)
    drawing = Drawing(edits, settled, references.needed)
    drawing.redraw(redrawings)
    added = [rings_of(outline, projection) for outline in outcome.added]
    for rings in filter(None, added):
        add_building(rings, drawing, edits)
    parted = sum(any(each.way in drawing.parted for each in found) for found in planned.values())
    shapeless = added.count([])
    return {
        f"Unglued {counted(parted, 'reshaped building')} from a neighbour or a building part, "
        "where a shared node is off the new outline.": parted,
        f"Did not add {counted(shapeless, 'building')} with fewer than three corners.": shapeless,
    }


def _write(reader: XmlFile, path: Path, edits: Edits) -> int:
    """Returns how many nodes the edits concern that the file has not, or not as nodes of their ways."""
    lacking_nodes = {*edits.moved, *edits.deleted}.union(*edits.redrawn.values())
    lacking_ways = set(edits.redrawn)
    elements = reader.elements()
    root = next(elements)
    root.attributes.update(upload="never", generator="Footprint Aligner")

    def written() -> Iterator[Element]:
        for each in edited(elements, edits):
            if each.name == "node":
                lacking_nodes.discard(int(each.attributes["id"]))
            elif each.name == "way":
                lacking_ways.discard(int(each.attributes["id"]))
            if each.name not in ("note", "meta", "remark"):
                yield each

    write_xml(path, root, written())
    return len(lacking_nodes.union(*(edits.redrawn[way] for way in lacking_ways)))
