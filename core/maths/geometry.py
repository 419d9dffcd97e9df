"""Shapely helpers, and the one place that knows how shapely 1.7, 1.8 and 2 differ."""

from __future__ import annotations

import cmath
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely import validation
from shapely.geometry import LineString, MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry as Shape
from shapely.ops import polygonize, unary_union

Bounds = tuple[float, ...]  # west, south, east, north

BOX_CORNERS = np.array([[0, 1], [2, 1], [2, 3], [0, 3]])  # as positions in bounds

MITRE = 2  # as every shapely names that join of a buffer

_SHAPELY_2 = not shapely.__version__.startswith("1.")


def box_pairs(boxes: np.ndarray, gap: float = 0.0) -> np.ndarray:
    """Sorted rows of two positions, the lower first, whose (n, 4) bounds come within `gap`."""
    if not len(boxes):
        return np.empty((0, 2), np.intp)
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    reaches = (boxes[:, 2:] - boxes[:, :2]).max(axis=1) + gap + 1e-6
    first, second = _pairs_in_reach(centres, reaches)
    one = boxes[first]
    other = boxes[second]
    gaps = np.maximum(one[:, :2] - other[:, 2:], other[:, :2] - one[:, 2:])
    is_near = (gaps <= gap).all(axis=1) & (first != second)
    codes = np.minimum(first, second).astype(np.int64) * len(boxes) + np.maximum(first, second)
    return np.column_stack(np.divmod(np.unique(codes[is_near]), len(boxes))).astype(np.intp)


def _pairs_in_reach(centres: np.ndarray, reaches: np.ndarray) -> np.ndarray:
    """(2, pair): at least those that lie within the larger of their reaches, each way."""
    tree = cKDTree(centres)
    usual = np.percentile(reaches, 90)
    large = np.flatnonzero(reaches > usual)
    among_usual = tree.query_pairs(usual, p=np.inf, output_type="ndarray").T
    if not len(large):
        return among_usual
    found = tree.query_ball_point(centres[large], reaches[large], p=np.inf)  # slower, so only for these
    around_large = np.array([np.repeat(large, [len(each) for each in found]), np.concatenate(found)])
    return np.hstack([among_usual, around_large])


def grow(bounds: Bounds, margin: float) -> Bounds:
    west, south, east, north = bounds
    return west - margin, south - margin, east + margin, north + margin


def overlapping(boxes: np.ndarray, bounds: Bounds) -> list[int]:
    """The rows of (n, 4) boxes that reach into `bounds`."""
    return np.flatnonzero(((boxes[:, :2] < bounds[2:]) & (boxes[:, 2:] > bounds[:2])).all(axis=1)).tolist()


def corners_of(bounds: Bounds) -> np.ndarray:
    """(4, 2), anticlockwise."""
    return np.array(bounds)[BOX_CORNERS]


def bounds_around(points: np.ndarray) -> Bounds:
    """Of (n, 2) points; NaN if there are none."""
    return (*points.min(axis=0).tolist(), *points.max(axis=0).tolist()) if len(points) else (np.nan,) * 4


def iou(first: Shape, second: Shape) -> float:
    shared = first.intersection(second).area
    return shared / (first.area + second.area - shared)


def shapes_of(wkbs: Sequence[bytes]) -> list[Shape]:
    if not wkbs:
        return []
    if _SHAPELY_2:
        return shapely.from_wkb(np.array(wkbs, object)).tolist()
    from shapely.geos import WKBReader, lgeos

    return list(map(WKBReader(lgeos).read, wkbs))


def convex_hulls(shapes: Sequence[Shape]) -> list[Shape]:
    return (
        shapely.convex_hull(shapes).tolist()
        if _SHAPELY_2 and shapes
        else [each.convex_hull for each in shapes]
    )


def are_valid(shapes: Sequence[Shape]) -> list[bool]:
    return shapely.is_valid(shapes).tolist() if _SHAPELY_2 and shapes else [each.is_valid for each in shapes]


def distances(first: Sequence[Shape], second: Sequence[Shape]) -> list[float]:
    """Pair by pair."""
    if _SHAPELY_2 and first:
        return shapely.distance(first, second).tolist()
    return [one.distance(other) for one, other in zip(first, second)]


def intersections(first: Sequence[Shape], second: Sequence[Shape]) -> tuple[list[Shape], np.ndarray]:
    """Pair by pair, and their areas."""
    if _SHAPELY_2 and first:
        shared = shapely.intersection(first, second)
        return shared.tolist(), shapely.area(shared)
    shapes = [one.intersection(other) for one, other in zip(first, second)]
    return shapes, np.array([each.area for each in shapes])


def polygons(shape: Shape) -> list[Polygon]:
    """The polygons in any geometry, however nested."""
    if isinstance(shape, Polygon):
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", ()) for polygon in polygons(part)]


def oriented_rings(shape: Shape) -> list[np.ndarray]:
    """The closed (corner, 2) rings of a geometry's polygons: outer ones anticlockwise, holes clockwise."""
    found = []
    for part in polygons(shape):
        for at, ring in enumerate((part.exterior, *part.interiors)):
            points = np.array(ring.coords)[:, :2]
            x, y = (points - points[0]).T
            is_anticlockwise = x[:-1] @ y[1:] >= x[1:] @ y[:-1]
            found.append(points if is_anticlockwise == (at == 0) else points[::-1].copy())
    return found


def as_multipolygon(shape: Shape) -> MultiPolygon:
    return MultiPolygon(polygons(shape))


def make_valid(shape: Shape) -> Shape:
    """Shapely 1.7 cannot. There, the area is the faces that an odd number of rings go round."""
    if hasattr(validation, "make_valid"):
        return validation.make_valid(shape)
    if shape.is_valid:
        return shape
    rings = [
        np.array(ring.coords)[:, :2] for each in polygons(shape) for ring in (each.exterior, *each.interiors)
    ]
    edges = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    return unary_union(enclosed_faces(unary_union([LineString(ring) for ring in rings]), edges))


def enclosed_faces(lines: Shape, edges: np.ndarray) -> list[Polygon]:
    """The faces between noded lines from which a ray crosses an odd number of the (n, 2, 2) edges."""

    def is_inside(x: float, y: float) -> bool:
        starts, ends = edges[(edges[:, 0, 1] > y) != (edges[:, 1, 1] > y)].transpose(1, 2, 0)
        crossings = starts[0] + (y - starts[1]) / (ends[1] - starts[1]) * (ends[0] - starts[0])
        return bool((crossings > x).sum() % 2)

    faces = polygonize(list(getattr(lines, "geoms", [lines])))
    return [face for face in faces if is_inside(*face.representative_point().coords[0][:2])]


def contains_points(shape: Shape, points: np.ndarray) -> np.ndarray:
    """Whether each of (n, 2) scattered points lies in the shape. For a grid's cells, use `Window.within`."""
    if _SHAPELY_2:
        return shapely.contains_xy(shape, points[:, 0], points[:, 1])
    from shapely.vectorized import contains

    return contains(shape, *points.T.copy())  # it refuses read-only arrays


def boxes_in(extent: Shape, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of (n, 4) boxes, whether it lies within a convex extent, and whether it may cross its rim."""
    is_within = np.logical_and.reduce([contains_points(extent, boxes[:, corner]) for corner in BOX_CORNERS])
    is_near = ((boxes[:, :2] <= extent.bounds[2:]) & (boxes[:, 2:] >= extent.bounds[:2])).all(axis=1)
    return is_within, is_near & ~is_within


def main_direction(rings: Sequence[np.ndarray]) -> complex:
    """A unit vector along the walls that most of the outline runs along or across."""
    edges = np.concatenate([np.diff(ring, axis=0) for ring in rings]).view(complex)[:, 0]
    quadrupled = np.exp(4j * np.angle(edges))
    lengths = np.abs(edges)
    longest = np.argsort(-lengths)[:50]
    votes = (quadrupled[longest, None] * quadrupled.conj()).real > 0.95
    best = votes[np.argmax(votes @ lengths)]
    return cmath.exp(0.25j * cmath.phase(quadrupled[best] @ lengths[best] ** 2))
