"""Shapely helpers, and the one place that knows how shapely 1.8 and 2 differ."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry import MultiPolygon, Polygon, box
from shapely.geometry.base import BaseGeometry as Shape
from shapely.strtree import STRtree

Bounds = tuple[float, float, float, float]  # west, south, east, north

_SHAPELY_2 = not shapely.__version__.startswith("1.")


class Index:
    """Finds shapes by their bounding boxes."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # 1.8 announces the change that is allowed for below
            self._tree = STRtree(shapes)

    def touching_box_of(self, shape: Shape) -> list[int]:
        query = self._tree.query if _SHAPELY_2 else self._tree.query_items
        return sorted(int(i) for i in query(shape))

    def near(self, bounds: Bounds, distance: float) -> list[int]:
        return self.touching_box_of(box(*grow(bounds, distance)))


def grow(bounds: Bounds, margin: float) -> Bounds:
    west, south, east, north = bounds
    return west - margin, south - margin, east + margin, north + margin


def polygons(shape: Shape) -> list[Polygon]:
    """The polygons in any geometry, however nested."""
    if isinstance(shape, Polygon):
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", ()) for polygon in polygons(part)]


def as_multipolygon(shape: Shape) -> MultiPolygon:
    return MultiPolygon(polygons(shape))


def contains_points(shape: Shape, points: np.ndarray) -> np.ndarray:
    if _SHAPELY_2:
        return shapely.contains_xy(shape, points[:, 0], points[:, 1])
    from shapely.vectorized import contains

    return contains(shape, points[:, 0], points[:, 1])
