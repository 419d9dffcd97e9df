"""Checking CityJSON solids with none of the product's code: trimesh, earcut and shapely."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mapbox_earcut
import numpy as np
import trimesh
from shapely.geometry import Polygon
from shapely.ops import unary_union

PLANAR_WITHIN_M = 0.005


def buildings_in(path: Path) -> Iterator[tuple[dict[str, Any], list[list[list[np.ndarray]]]]]:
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


def fault_of(faces: list[list[np.ndarray]]) -> str:
    """What is wrong with a solid, or nothing.

    Its walls are upright, so it cannot cut itself if its roof faces lie side by side, above its floor.
    """
    origin, triangles, edges = faces[0][0][0], [], []
    roofs: list[tuple[Polygon, np.ndarray]] = []
    floors: list[tuple[Polygon, np.ndarray]] = []
    for face in faces:
        rings = [ring - origin for ring in face]
        points, normal = np.concatenate(rings), np.cross(rings[0], np.roll(rings[0], -1, axis=0)).sum(axis=0)
        if not normal.any():
            return "a face without area"
        normal /= np.linalg.norm(normal)
        axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
        if np.abs((points - points.mean(axis=0)) @ axes[2]).max() > PLANAR_WITHIN_M:
            return "a bent face"
        flat = [ring @ axes[:2].T for ring in rings]
        if not Polygon(flat[0], flat[1:]).is_valid:
            return "a face that cuts itself"
        ends = np.cumsum([len(ring) for ring in rings]).astype(np.uint32)
        own = points[mapbox_earcut.triangulate_float64(np.concatenate(flat), ends).reshape(-1, 3)]
        triangles.append(
            own
            if np.cross(own[:, 1] - own[:, 0], own[:, 2] - own[:, 0]).sum(axis=0) @ normal > 0
            else own[:, ::-1]
        )
        edges += [
            (*a, *b) for ring in rings for a, b in zip(ring.tolist(), np.roll(ring, -1, axis=0).tolist())
        ]
        if abs(normal[2]) > 0.02:
            (roofs if normal[2] > 0 else floors).append((Polygon(rings[0], rings[1:]), points[:, 2]))
    if len(set(edges)) < len(edges) or set(edges) != {(*edge[3:], *edge[:3]) for edge in edges}:
        return "not closed"
    if trimesh.Trimesh(**trimesh.triangles.to_kwargs(np.concatenate(triangles)), process=False).volume <= 0:
        return "inside out"
    covered, floor = (
        unary_union([shape.buffer(0) for shape, _ in roofs]).area,
        sum(shape.area for shape, _ in floors),
    )
    is_above = min(z.min() for _, z in roofs) > max(z.max() for _, z in floors)
    is_tiled = abs(sum(shape.area for shape, _ in roofs) - covered) + abs(floor - covered) < 0.01
    return "" if is_above and is_tiled else "it cuts itself"
