"""Closed solids: a roof of facets, walls wherever the height jumps, and a floor."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .clearance import LEAST_M, are_clear
from .facets import Facet
from .stitching import Edge, Plan, Ring, polygons_of, stitched

ROOF = "RoofSurface"
WALL = "WallSurface"
GROUND = "GroundSurface"
SAME_HEIGHT_M = 0.003  # a lower wall would not survive rounding
MIN_HEIGHT_M = 0.1  # of a roof above the floor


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
        apexes = [face.rings[0][0] for face in self.faces for ring in face.rings for _ in ring]
        arms = self.vertices - self.vertices[0]
        return float(np.linalg.det(arms[np.array([apexes, *zip(*self.edges)]).T]).sum() / 6)

    @property
    def is_closed(self) -> bool:
        """Every edge is walked once each way, and is long enough to survive rounding."""
        edges = self.edges
        starts, ends = zip(*edges)
        distinct = set(edges)
        if len(distinct) < len(edges) or distinct != set(zip(ends, starts)):
            return False
        spans = self.vertices.take(ends, axis=0) - self.vertices.take(starts, axis=0)
        return bool(np.square(spans).sum(axis=1).min() >= LEAST_M**2)

    @property
    def survives_rounding(self) -> bool:
        suspects = [face.rings for face in self.faces if face.kind != WALL or len(face.rings[0]) > 4]
        return are_clear(self.vertices, suspects)


def solid_under(facets: Sequence[Facet], ground_z: float) -> Solid | None:
    """The solid under facets that cover one polygon; None where that would not be a valid one."""
    plan = stitched(facets)
    if plan is None:
        return None
    _split_where_planes_cross(plan)
    points, edges, roof_planes = plan
    floor = len(roof_planes)
    planes = [*roof_planes, (0.0, 0.0, ground_z)]
    edges_of: list[list[Edge]] = [[] for _ in planes]  # the floor's are the outline
    heights: dict[int, dict[int, float]] = {}  # by point, and by each plane that meets it
    for (a, b), plane in edges.items():
        edges_of[plane].append((a, b))
        heights.setdefault(a, {})[plane] = z = _height(planes[plane], points[a])
        if z < ground_z + MIN_HEIGHT_M:
            return None
        if (b, a) not in edges:
            edges_of[floor].append((a, b))
            heights[a][floor] = ground_z

    found = [polygons_of(each, points) for each in edges_of]
    if None in found or len(found[floor] or ()) != 1 or not _is_true_outline(edges_of[floor], points, facets):
        return None
    vertices, vertex_of = _columns(points, heights)
    faces = []
    for plane, polygons in enumerate(found):
        for rings in polygons or ():
            raised = [[vertex_of[at, plane] for at in ring] for ring in rings]
            faces.append(
                Face(GROUND, [ring[::-1] for ring in raised]) if plane == floor else Face(ROOF, raised)
            )
    solid = Solid(np.array(vertices), [*faces, *_walls(edges, floor, vertex_of)])
    return solid if solid.is_closed and solid.survives_rounding else None


def _walls(edges: dict[Edge, int], floor: int, vertex_of: dict[tuple[int, int], int]) -> Iterator[Face]:
    """Under each edge that is higher than what lies beside it, through every vertex on the way."""
    for (a, b), plane in edges.items():
        beside = edges.get((b, a), floor)
        low_a = vertex_of[a, beside]
        low_b = vertex_of[b, beside]
        high_a = vertex_of[a, plane]
        high_b = vertex_of[b, plane]
        if high_a >= low_a and high_b >= low_b and (high_a, high_b) != (low_a, low_b):
            yield Face(WALL, [[low_a, *range(low_b, high_b + 1), *range(high_a, low_a, -1)]])


def _height(plane: Sequence[float], point: tuple[float, float]) -> float:
    return plane[0] * point[0] + plane[1] * point[1] + plane[2]


def _split_where_planes_cross(plan: Plan) -> None:
    """Where two facets change places in height along their edge, each side needs a wall of its own."""
    points, edges, planes = plan
    for (a, b), plane in list(edges.items()):
        if a < b and (other := edges.get((b, a))) is not None:
            start = _height(planes[plane], points[a]) - _height(planes[other], points[a])
            end = _height(planes[plane], points[b]) - _height(planes[other], points[b])
            if start * end < 0 and min(abs(start), abs(end)) > SAME_HEIGHT_M:
                share = start / (start - end)
                a_x, a_y = points[a]
                b_x, b_y = points[b]
                middle = len(points)
                points.append((a_x + share * (b_x - a_x), a_y + share * (b_y - a_y)))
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
        for plane, z in sorted(column.items(), key=operator.itemgetter(1)):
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
