"""Accepted changes of shape, as edits of an `.osm` file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from ..data.frame import Projection
from ..io.osm.buildings import Area, Places
from ..io.osm.edits import Edits
from .osm_drawing import Drawing
from .osm_moves import FlatMove, moved_places
from .osm_rings import Redrawing, Ring, redrawings

BUILDING_TAGS = {"building": "yes"}

Key = tuple[str, int]  # an element's kind and id


def plan_redrawings(
    outlines: Mapping[Key, bytes],
    moves: Mapping[Key, FlatMove],
    areas: Sequence[Area],
    places: Places,
    projection: Projection,
) -> dict[Key, list[Redrawing]]:
    """For those buildings whose ways can take their new outlines. `areas` are all buildings and parts."""
    uses = Counter(way for area in areas for way in area.ways)
    planned = {}
    for area in areas:
        key = (area.kind, area.id)
        # Redrawing a way that another building or part is made of would reshape that too.
        if key not in outlines or any(uses[way] > 1 for way in area.ways):
            continue
        moved = places
        if key in moves:
            moved = moved_places(dict.fromkeys(area.nodes, moves[key]), places, projection)
        if found := redrawings(area, outlines[key], places, moved, projection):
            planned[key] = found
    return planned


def add_building(rings: Sequence[tuple[Ring, bool]], drawing: Drawing, edits: Edits) -> None:
    """Each ring comes with whether it is a courtyard. Several rings make a multipolygon."""
    if len(rings) == 1:
        edits.add_way(drawing.draw(rings[0][0]), BUILDING_TAGS)
        return
    ways = [edits.add_way(drawing.draw(ring), {}) for ring, _ in rings]
    roles = ["inner" if is_courtyard else "outer" for _, is_courtyard in rings]
    edits.add_relation(list(zip(ways, roles)), {"type": "multipolygon", **BUILDING_TAGS})
