"""Making facets share their corners exactly, so that a solid can be closed over them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..data import wkb
from .facets import Facet

SNAP_M = 0.003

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
    rings = [
        (
            ring[:-1] if (signed_area(ring.tolist()) > 0) == (at == 0) else ring[:0:-1],
            planes.index(facet.plane),
        )
        for facet in facets
        for polygon in wkb.polygons(facet.shape.wkb)
        for at, ring in enumerate(polygon)
    ]
    if not rings:
        return None
    everywhere = np.concatenate([ring for ring, _ in rings])
    same = np.arange(len(everywhere))
    for first, second in sorted(cKDTree(everywhere).query_pairs(SNAP_M)):
        same[second] = min(same[second], same[first])
    used, numbers = np.unique(same, return_inverse=True)
    points = everywhere[used]
    start = 0
    directed = []
    for ring, plane in rings:
        own = numbers[start : start + len(ring)].tolist()
        start = start + len(ring)
        directed += [(a, b, plane) for a, b in zip(own, own[1:] + own[:1]) if a != b]
    counts: dict[tuple[int, int, int], int] = {}
    for (_, _, plane), chain in zip(
        directed, _with_corners_on_the_way(points, np.array(directed).reshape(-1, 3))
    ):
        for a, b in zip(chain, chain[1:]):
            key = (min(a, b), max(a, b), plane)
            counts[key] = counts.get(key, 0) + (1 if a < b else -1)  # there and back cancels
    edges = {((a, b) if count > 0 else (b, a)): plane for (a, b, plane), count in counts.items() if count}
    return (
        Plan([(x, y) for x, y in points.tolist()], edges, planes)
        if len(edges) == sum(map(abs, counts.values())) > 0
        else None
    )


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
    return (
        sum(
            (ay > y) != (by > y) and x < ax + (y - ay) / (by - ay) * (bx - ax) for (ax, ay), (bx, by) in sides
        )
        % 2
        == 1
    )


def _with_corners_on_the_way(points: np.ndarray, edges: np.ndarray) -> list[Ring]:
    """For each edge, its ends and the points that lie on it, in order."""
    places = np.ascontiguousarray(points).view(complex)[:, 0]
    starts = places[edges[:, 0]]
    spans = places[edges[:, 1]] - places[edges[:, 0]]
    chains = []
    for first in range(0, len(edges), 256):
        batch = slice(first, first + 256)
        along = (places - starts[batch, None]) / spans[batch, None]
        is_on = (
            (along.real > 1e-9)
            & (along.real < 1 - 1e-9)
            & (np.abs(along.imag) * np.abs(spans[batch, None]) < SNAP_M / 2)
        )
        for (a, b, _), shares, on, is_cut in zip(
            edges[batch].tolist(), along.real, is_on, is_on.any(axis=1).tolist()
        ):
            chains.append(
                [a, *(sorted(np.flatnonzero(on).tolist(), key=shares.__getitem__) if is_cut else ()), b]
            )
    return chains
