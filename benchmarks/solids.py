"""Checking CityJSON solids with none of the product's code: trimesh, earcut and shapely."""

from __future__ import annotations

import cmath
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mapbox_earcut
import numpy as np
import trimesh
from scipy.spatial import cKDTree
from shapely.geometry import Polygon
from shapely.ops import unary_union

# val3dity's default tolerances, except that it allows a bend of 0.01 m.
SNAP_M = 0.001
PLANAR_WITHIN_M = 0.005
NORMALS_WITHIN_DEG = 20.0
UPRIGHT = 0.02  # a wall's normal has less of an upward part

Face = list[np.ndarray]  # rings of points, the outer one first


def buildings_in(path: Path) -> Iterator[tuple[dict[str, Any], list[list[Face]]]]:
    """Each building's attributes, and its solids as faces of rings of points."""
    city = json.loads(path.read_text(encoding="utf-8"))
    vertices = np.array(city["vertices"]) * city["transform"]["scale"] + city["transform"]["translate"]
    for building in city["CityObjects"].values():
        if building["type"] == "Building":
            parts = [city["CityObjects"][name] for name in building.get("children", [])] or [building]
            shells = [part["geometry"][0]["boundaries"][0] for part in parts]
            yield (
                building["attributes"],
                [[[vertices[ring] for ring in face] for face in shell] for shell in shells],
            )


def normal_of(ring: np.ndarray) -> np.ndarray:
    """Of length 1, or 0 for a ring without area."""
    arms = ring - ring[0]
    normal = np.cross(arms[:-1], arms[1:]).sum(axis=0)
    return normal / (np.linalg.norm(normal) or 1)


def fault_of(faces: list[Face]) -> str:
    """The first of ISO 19107's rules that a solid breaks, with val3dity's code for it, or nothing."""
    origin = faces[0][0][0]
    faces = [[ring - origin for ring in face] for face in faces]
    rings = [ring for face in faces for ring in face]
    if cKDTree(np.unique(np.concatenate(rings), axis=0)).query_pairs(SNAP_M):
        return "102: points that are nearly the same"
    if fault := next(filter(None, map(_fault_of_face, faces)), ""):
        return fault
    edges = [(*a, *b) for ring in rings for a, b in zip(ring.tolist(), np.roll(ring, -1, axis=0).tolist())]
    if len(set(edges)) < len(edges) or set(edges) != {(*edge[3:], *edge[:3]) for edge in edges}:
        return "302: not closed"
    if _is_pinched(rings):
        return "303: not a manifold"
    triangles = np.concatenate([_triangles(face) for face in faces])
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles), process=False)
    if mesh.volume <= 0:
        return "405: inside out"
    return "306: it cuts itself" if _cuts_itself(faces) else ""


def _fault_of_face(face: Face) -> str:
    normal = normal_of(face[0])
    if not normal.any():
        return "105: a face without area"
    arms = np.concatenate(face) - np.concatenate(face).mean(axis=0)
    axes = np.linalg.svd(arms, full_matrices=False)[2]
    if np.abs(arms @ axes[2]).max() > PLANAR_WITHIN_M:
        return "203: a bent face"
    outer, *holes = (ring @ axes[:2].T for ring in face)
    if not Polygon(outer, holes).is_valid:
        return "104: a face that cuts itself"
    if any(normal_of(hole) @ normal > 0 for hole in face[1:]):
        return "208: a hole that turns like its face"
    normals = np.array([normal_of(each) for each in _triangles(face)])
    is_even = (normals @ normals.T).min() >= np.cos(np.radians(NORMALS_WITHIN_DEG))
    return "" if is_even else "204: normals that deviate"


def _triangles(face: Face) -> np.ndarray:
    """(triangle, corner, 3): the constrained Delaunay triangulation, which val3dity judges by."""
    points = np.concatenate(face)
    normal = normal_of(face[0])
    along = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    flat = points @ np.column_stack([along, np.cross(normal, along)])
    ends = np.cumsum([len(ring) for ring in face]).astype(np.uint32)
    triangles = mapbox_earcut.triangulate_float64(flat, ends).reshape(-1, 3).tolist()
    places = (flat @ (1, 1j)).tolist()
    opposite = {}  # the third corner of the triangle on the left of each edge
    for a, b, c in triangles:
        opposite.update({(a, b): c, (b, c): a, (c, a): b})

    def angle(at: int, start: int, end: int) -> float:
        return abs(cmath.phase((places[end] - places[at]) / (places[start] - places[at])))

    waiting = list(opposite)
    while waiting:
        a, b = waiting.pop()
        if (a, b) in opposite and (b, a) in opposite:
            c = opposite[a, b]
            d = opposite[b, a]
            if angle(c, a, b) + angle(d, a, b) > math.pi + 1e-9:
                del opposite[a, b], opposite[b, a]
                opposite.update({(a, d): c, (d, c): a, (c, a): d, (d, b): c, (b, c): d, (c, d): b})
                waiting += [(a, d), (d, b), (b, c), (c, a)]
    return points[np.array([(a, b, c) for (a, b), c in opposite.items() if a < min(b, c)])]


def _is_pinched(rings: list[np.ndarray]) -> bool:
    """Whether the faces around some vertex make more than one fan."""
    fans: dict[tuple, dict[tuple, tuple]] = {}
    for ring in rings:
        corners = list(map(tuple, ring.tolist()))
        for at, corner in enumerate(corners):
            fans.setdefault(corners[at - 1], {})[corners[at - 2]] = corner
    for fan in fans.values():
        neighbour = next(iter(fan))
        while neighbour in fan:
            neighbour = fan.pop(neighbour)
    return any(fans.values())


def _cuts_itself(faces: list[Face]) -> bool:
    """Its walls are upright, so it does not if its roof faces lie side by side, above its floor."""
    roofs = [face for face in faces if normal_of(face[0])[2] > UPRIGHT]
    floors = [face for face in faces if normal_of(face[0])[2] < -UPRIGHT]
    shapes = [Polygon(face[0], face[1:]) for face in roofs]
    covered_m2 = unary_union([shape.buffer(0) for shape in shapes]).area
    overlap_m2 = sum(shape.area for shape in shapes) - covered_m2
    bare_m2 = sum(Polygon(face[0], face[1:]).area for face in floors) - covered_m2
    is_above = min(face[0][:, 2].min() for face in roofs) > max(face[0][:, 2].max() for face in floors)
    return not is_above or abs(overlap_m2) + abs(bare_m2) >= 0.01
