"""Closed solids: a roof of facets, walls wherever the height jumps, and a floor."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .clearance import LEAST_M, is_clear
from .facets import Facet
from .stitching import Edge, Plan, Ring, polygons_of, stitched

ROOF = "RoofSurface"
WALL = "WallSurface"
GROUND = "GroundSurface"
SAME_HEIGHT_M = 0.003
MIN_HEIGHT_M = 0.1


class Face(NamedTuple):
    kind: str
    rings: list[Ring]  # the outer one first, anticlockwise from outside


@dataclass(frozen=True)
class Solid:
    vertices: np.ndarray
    faces: Sequence[Face]

    @property
    def edges(self) -> list[Edge]:
        return [edge for face in self.faces for ring in face.rings for edge in zip(ring, ring[1:] + ring[:1])]

    @property
    def volume_m3(self) -> float:
        fans = [
            (face.rings[0][0], a, b)
            for face in self.faces
            for ring in face.rings
            for a, b in zip(ring, ring[1:] + ring[:1])
        ]
        return float(np.linalg.det((self.vertices - self.vertices[0])[np.array(fans)]).sum() / 6)

    @property
    def is_closed(self) -> bool:
        """Every edge is walked once each way, and is long enough to survive rounding."""
        counts = Counter(edges := self.edges)
        ends = self.vertices[np.array(edges)]
        is_long = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).min() >= LEAST_M
        return bool(is_long) and all(count == 1 == counts[b, a] for (a, b), count in counts.items())

    @property
    def survives_rounding(self) -> bool:
        suspects = (face for face in self.faces if face.kind != WALL or len(face.rings[0]) > 4)
        return all(is_clear([self.vertices[ring] for ring in face.rings]) for face in suspects)


def solid_under(facets: Sequence[Facet], ground_z: float) -> Solid | None:
    """The solid under facets that cover one polygon; None where that would not be a valid one."""
    plan = stitched(facets)
    if plan is None:
        return None
    _split_where_planes_cross(plan)
    points = plan.points
    edges = plan.edges
    floor = len(plan.planes)
    planes = [*plan.planes, (0.0, 0.0, ground_z)]
    heights: dict[int, dict[int, float]] = {}
    for (a, b), plane in edges.items():
        for each in (plane, edges.get((b, a), floor)):
            for at in (a, b):
                heights.setdefault(at, {})[each] = _height(planes[each], points[at])
    if any(
        z < ground_z + MIN_HEIGHT_M
        for column in heights.values()
        for plane, z in column.items()
        if plane != floor
    ):
        return None
    vertices, vertex_of = _columns(points, heights)

    faces = []
    outline = [(a, b) for a, b in edges if (b, a) not in edges]
    for plane in range(floor + 1):
        found = polygons_of(
            outline if plane == floor else [edge for edge, own in edges.items() if own == plane], points
        )
        if found is None or (
            plane == floor and (len(found) != 1 or not _is_true_outline(outline, points, facets))
        ):
            return None
        for rings in found:
            raised = [[vertex_of[at, plane] for at in ring] for ring in rings]
            faces.append(
                Face(GROUND, [ring[::-1] for ring in raised]) if plane == floor else Face(ROOF, raised)
            )
    for (a, b), plane in edges.items():
        low_a, low_b, high_a, high_b = (
            vertex_of[at, each] for each in (edges.get((b, a), floor), plane) for at in (a, b)
        )
        if high_a >= low_a and high_b >= low_b and (high_a, high_b) != (low_a, low_b):
            faces.append(Face(WALL, [[low_a, *range(low_b, high_b + 1), *range(high_a, low_a, -1)]]))
    solid = Solid(np.array(vertices), faces)
    return solid if solid.is_closed and solid.survives_rounding else None


def _height(plane: Sequence[float], point: tuple[float, float]) -> float:
    return plane[0] * point[0] + plane[1] * point[1] + plane[2]


def _split_where_planes_cross(plan: Plan) -> None:
    """Where two facets change places in height along their edge, each side needs a wall of its own."""
    points, edges, planes = plan
    for (a, b), plane in list(edges.items()):
        if a < b and (other := edges.get((b, a))) is not None:
            start, end = (
                _height(planes[plane], points[at]) - _height(planes[other], points[at]) for at in (a, b)
            )
            if start * end < 0 and min(abs(start), abs(end)) > SAME_HEIGHT_M:
                share = start / (start - end)
                middle = len(points)
                points.append(
                    (
                        points[a][0] + share * (points[b][0] - points[a][0]),
                        points[a][1] + share * (points[b][1] - points[a][1]),
                    )
                )
                del edges[a, b], edges[b, a]
                edges.update({(a, middle): plane, (middle, b): plane, (b, middle): other, (middle, a): other})


def _columns(
    points: Sequence[tuple[float, float]], heights: dict[int, dict[int, float]]
) -> tuple[list, dict[tuple[int, int], int]]:
    """The vertices over each point, numbered upward, and the one that each plane has there."""
    vertices: list[tuple[float, float, float]] = []
    vertex_of = {}
    for at, column in heights.items():
        last = -math.inf
        for plane, z in sorted(column.items(), key=lambda each: each[1]):
            if z - last > SAME_HEIGHT_M:
                vertices.append((*points[at], z))
            vertex_of[at, plane] = len(vertices) - 1
            last = z
    return vertices, vertex_of


def _is_true_outline(
    outline: Sequence[Edge], points: Sequence[tuple[float, float]], facets: Sequence[Facet]
) -> bool:
    """Whether the edges without a twin enclose the facets' area: a crack between facets would not."""
    area = sum(points[a][0] * points[b][1] - points[b][0] * points[a][1] for a, b in outline) / 2
    return math.isclose(area, sum(facet.shape.area for facet in facets), rel_tol=0.01, abs_tol=0.02)
