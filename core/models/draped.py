"""The DSM itself, cut out by a footprint and closed into a solid (He et al. 2023, 2.4)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay, cKDTree
from shapely.geometry.polygon import Polygon, orient

from ..data import wkb
from ..maths.geometry import contains_points
from .site import Site
from .solid import GROUND, MIN_HEIGHT_M, ROOF, WALL, Face, Solid

RIM_SPACINGS_PX = (1.0, 0.4, 0.15)  # closer where a narrow part makes the triangles cross the outline
CLEARANCE_PX = 0.6  # a pixel nearer to the rim would make slivers
MERGE_M = 0.01  # closer corners would not survive rounding
_DIAGONALS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


def draped_solid(site: Site, polygon: Polygon, ground_z: float) -> Solid | None:
    rings = wkb.runs(orient(polygon.simplify(MERGE_M)).wkb)
    nearest = tuple(ndimage.distance_transform_edt(~site.inside, return_distances=False, return_indices=True))
    filled = replace(site.window, values=site.window.values[nearest])
    for spacing_px in RIM_SPACINGS_PX:
        sides = [[_along(a, b, spacing_px * site.pixel_m) for a, b in zip(ring, ring[1:])] for ring in rings]
        rim = np.concatenate([side for ring in sides for side in ring])
        clearance_m = CLEARANCE_PX * site.pixel_m * max(spacing_px, 0.5) + MERGE_M
        is_clear = cKDTree(rim).query(site.points)[0] > clearance_m
        points = np.concatenate([rim, site.points[is_clear & contains_points(polygon, site.points)]])
        # Four far points prevent slivers on the hull.
        far = points.mean(axis=0) + 3 * np.ptp(points, axis=0).max() * _DIAGONALS
        triangles = Delaunay(np.concatenate([points, far])).simplices
        triangles = triangles[triangles.max(axis=1) < len(points)]
        triangles = triangles[contains_points(Polygon(rings[0], rings[1:]), points[triangles].mean(axis=1))]
        heights = np.maximum(filled.sample(site.to_frame(points)), ground_z + MIN_HEIGHT_M)
        counts = [[len(side) for side in ring] for ring in sides]
        solid = _closed(np.column_stack([points, heights]), triangles, counts, ground_z)
        if solid.is_closed:
            return solid
    return None


def _along(start: np.ndarray, end: np.ndarray, spacing_m: float) -> np.ndarray:
    return np.linspace(start, end, int(np.hypot(*(end - start)) / spacing_m) + 1, endpoint=False)


def _closed(top: np.ndarray, triangles: np.ndarray, counts: list[list[int]], ground_z: float) -> Solid:
    """`top` begins with the rim's points, of which each side of each ring has `counts`."""
    faces = [Face(ROOF, [each]) for each in triangles.tolist()]
    floor = []
    start = 0
    feet: list[tuple[float, ...]] = []
    for ring in counts:
        first = start
        base = len(top) + len(feet)
        floor.append(list(range(base + len(ring) - 1, base - 1, -1)))
        for at, count in enumerate(ring):
            is_last = at == len(ring) - 1
            eaves = [first if is_last else start + count, *range(start + count - 1, start - 1, -1)]
            faces.append(Face(WALL, [[base + at, base if is_last else base + at + 1, *eaves]]))
            feet.append((*top[start, :2], ground_z))
            start += count
    return Solid(np.concatenate([top, feet]), [*faces, Face(GROUND, floor)])
