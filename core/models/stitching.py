"""Making facets share their corners exactly, so that a solid can be closed over them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..execution.batches import batches
from .facets import Corners, Facet

SNAP_M = 0.003  # closer corners would not stay apart in a validator
EDGES_AT_ONCE = 256  # bounds memory for an outline of very many corners

Ring = list[int]
Edge = tuple[int, int]


class Plan(NamedTuple):
    """Each directed edge has its facet's plane on its left."""

    points: list[tuple[float, float]]
    edges: dict[Edge, int]
    planes: list[tuple[float, ...]]


def stitched(facets: Sequence[Facet]) -> Plan | None:
    """None if the facets overlap. Those of one plane that touch become one."""
    planes = list(dict.fromkeys(facet.plane for facet in facets))
    rings = [(ring, planes.index(facet.plane)) for facet in facets for ring in _rings_of(facet)]
    if not rings:
        return None
    points, numbers = _snapped([corner for ring, _ in rings for corner in ring])
    directed = []
    start = 0
    for ring, plane in rings:
        own = numbers[start : start + len(ring)]
        start = start + len(ring)
        directed += [(a, b, plane) for a, b in zip(own, own[1:] + own[:1]) if a != b]

    counts: dict[tuple[int, int, int], int] = {}
    for (_, _, plane), chain in zip(directed, _with_corners_on_the_way(points, directed)):
        for a, b in zip(chain, chain[1:]):
            key = (a, b, plane) if a < b else (b, a, plane)
            counts[key] = counts.get(key, 0) + (1 if a < b else -1)  # there and back cancels
    edges = {((a, b) if count > 0 else (b, a)): plane for (a, b, plane), count in counts.items() if count}
    return Plan(points, edges, planes) if len(edges) == sum(map(abs, counts.values())) > 0 else None


def _rings_of(facet: Facet) -> Iterator[Corners]:
    """Open, and with the facet on their left."""
    for polygon in facet.polygons:
        for at, ring in enumerate(polygon):
            yield ring[:-1] if (signed_area(ring) > 0) == (at == 0) else ring[:0:-1]


def _snapped(corners: Corners) -> tuple[Corners, list[int]]:
    """The distinct points, and the position among those of each corner."""
    same = list(range(len(corners)))
    for first, second in sorted(cKDTree(corners, balanced_tree=False).query_pairs(SNAP_M)):
        same[second] = min(same[second], same[first])
    numbers = {at: number for number, at in enumerate(sorted(set(same)))}
    return [corners[at] for at in numbers], [numbers[at] for at in same]


def polygons_of(edges: Sequence[Edge], points: Sequence[tuple[float, float]]) -> list[list[Ring]] | None:
    """Directed edges as outer rings with their holes; None if rings touch or do not close."""
    following = dict(edges)
    rings = []
    if len(following) < len(edges) or following.keys() != set(following.values()):
        return None
    while following:
        rings.append([next(iter(following))])
        while (at := following.pop(rings[-1][-1])) != rings[-1][0]:
            rings[-1].append(at)
    areas = [signed_area([points[at] for at in ring]) for ring in rings]
    found = [[ring] for area, ring in sorted(zip(areas, rings)) if area > 0]
    for hole in (ring for area, ring in zip(areas, rings) if area <= 0):
        around = next(
            (each for each in found if _encloses([points[at] for at in each[0]], points[hole[0]])), None
        )
        if around is None:
            return None
        around.append(hole)
    return found


def signed_area(corners: Sequence[Sequence[float]]) -> float:
    x, y = corners[0][:2]
    return sum((a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y) for a, b in zip(corners, corners[1:])) / 2


def _encloses(corners: Sequence[tuple[float, float]], point: tuple[float, float]) -> bool:
    x, y = point
    sides = zip(corners, [*corners[1:], corners[0]])
    crossings = sum(
        (ay > y) != (by > y) and x < ax + (y - ay) / (by - ay) * (bx - ax) for (ax, ay), (bx, by) in sides
    )
    return crossings % 2 == 1


def _with_corners_on_the_way(points: Corners, edges: Sequence[tuple[int, int, int]]) -> list[Ring]:
    """For each edge, its ends and the points that lie on it, in order."""
    places = np.array(points).view(complex)[:, 0]
    chains = [[a, b] for a, b, _ in edges]
    for batch in batches(len(chains), EDGES_AT_ONCE):
        starts, ends = places[np.array(chains[batch]).T][:, :, None]
        along = (places - starts) * (1 / (ends - starts))
        is_between = np.abs(along.real - 0.5) < 0.5 - 1e-9
        rows, on = np.nonzero(is_between & (np.abs(along.imag) < SNAP_M / 2 / np.abs(ends - starts)))
        for row, _, point in sorted(zip(rows.tolist(), along.real[rows, on].tolist(), on.tolist())):
            chains[batch.start + row].insert(-1, point)
    return chains
