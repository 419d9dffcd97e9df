"""From the ways of an area to its polygons.

As in osmium, roles do not count, a stretch that is there twice is not there, and whatever lies inside
an odd number of rings is the area. Unlike osmium, we keep what is left of a broken area, to be flagged.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import shapely.wkb
from shapely.geometry import MultiLineString, Polygon

from ...data import wkb
from ...maths.geometry import contains_points, enclosed_faces

Ring = list[int]
Line = tuple[Ring, bool]  # a way's nodes, and whether its role is inner
Places = Mapping[int, tuple[float, float]]


def assembled(lines: Sequence[Line], places: Places) -> tuple[bytes | None, bool]:
    """The multipolygon, if anything is left of it, and whether the ways close and have all their nodes."""
    has_all_nodes = all(node in places for nodes, _ in lines for node in nodes)
    outers = _rings([nodes for nodes, is_inner in lines if not is_inner])
    inners = _rings([nodes for nodes, is_inner in lines if is_inner])
    by_roles = _by_roles(_placed(outers or [], places), _placed(inners or [], places))
    is_closed = bool(outers) and inners is not None
    if not has_all_nodes or (by_roles and is_closed and shapely.wkb.loads(by_roles).is_valid):
        return by_roles, has_all_nodes
    by_parity = _by_parity(lines, places)
    return by_parity or by_roles, bool(by_parity) or is_closed


def _by_roles(outers: Sequence[np.ndarray], inners: Sequence[np.ndarray]) -> bytes | None:
    """This keeps each ring's direction and first corner, and is right for nearly every building."""
    if not outers:
        return None
    polygons = [[outer] for outer in outers]
    shells = [Polygon(outer) for outer in outers] if inners else []
    for inner in inners:
        scores = [(contains_points(shell, inner).mean() > 0.5, -shell.area) for shell in shells]
        polygons[scores.index(max(scores))].append(inner)
    return wkb.from_rings(polygons)


def _by_parity(lines: Sequence[Line], places: Places) -> bytes | None:
    """None if the lines leave a gap or cross."""
    steps = [(places[one], places[other]) for nodes, _ in lines for one, other in zip(nodes, nodes[1:])]
    counts = Counter(tuple(sorted(step)) for step in steps if step[0] != step[1])
    segments = [segment for segment, count in counts.items() if count % 2]
    ends = Counter(end for segment in segments for end in segment)
    if not segments or any(count % 2 for count in ends.values()) or not MultiLineString(segments).is_simple:
        return None
    faces = enclosed_faces(MultiLineString(segments), np.array(segments))
    return wkb.from_rings([wkb.polygons(face.wkb)[0] for face in faces]) if faces else None


def _rings(lines: Sequence[Ring]) -> list[Ring] | None:
    """The lines joined end to end, or None if one does not close."""
    waiting = [list(line) for line in lines if line]
    rings = []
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


def _placed(rings: Sequence[Ring], places: Places) -> list[np.ndarray]:
    """What remains of the rings without the nodes that the file lacks."""
    corners = ([places[node] for node in ring[:-1] if node in places] for ring in rings)
    return [np.array([*ring, ring[0]]) for ring in corners if len(ring) >= 3]
