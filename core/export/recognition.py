"""Finding a run's buildings in a layer, at any of the places where they may have been put.

Ids cannot do this, since many formats renumber on saving. Corners can, if they are allowed the rounding and
the reordering that saving brings. A feature that matches no place has been edited, and is not ours.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ..data import wkb
from ..data.frame import Projection
from ..maths.geometry import bounds_around

SAME_CORNER_M = 0.02  # OpenStreetMap and GeoJSON round to a centimetre

Key = TypeVar("Key", bound=Hashable)


class Features:
    """A layer's geometries, to be searched by shape."""

    def __init__(self, geometries: Sequence[bytes | None], projection: Projection) -> None:
        self._projection = projection
        self._corners = self._in_frame(geometries)
        self.boxes = _boxes(self._corners)
        self._rows = np.flatnonzero(np.isfinite(self.boxes).all(axis=1))
        self._tree = cKDTree(self.boxes[self._rows])

    def rows_like(self, geometries: Sequence[bytes]) -> list[list[int]]:
        """For each geometry, the features that have its corners."""
        if not (geometries and len(self._rows)):  # which older scipy cannot search
            return [[] for _ in geometries]
        wanted = self._in_frame(geometries)
        found = self._tree.query_ball_point(np.nan_to_num(_boxes(wanted)), SAME_CORNER_M, p=np.inf)
        return [
            [row for row in self._rows[near].tolist() if _are_same(corners, self._corners[row])]
            for corners, near in zip(wanted, found)
        ]

    def _in_frame(self, geometries: Sequence[bytes | None]) -> list[np.ndarray]:
        points, counts = wkb.points_of_all(geometries)
        return np.split(self._projection.to_frame(points), np.cumsum(counts))[:-1]


def paired(candidates: Mapping[tuple[Key, int], Any]) -> dict[Key, int]:
    """One row for each key and one key for each row, from the highest-ranked (key, row) down."""
    rows: dict[Key, int] = {}
    taken = set()
    for key, row in sorted(candidates, key=candidates.__getitem__, reverse=True):
        if key not in rows and row not in taken:
            rows[key] = row
            taken.add(row)
    return rows


def _boxes(corners: Sequence[np.ndarray]) -> np.ndarray:
    return np.reshape([bounds_around(each) for each in corners], (-1, 4))


def _are_same(one: np.ndarray, other: np.ndarray) -> bool:
    if len(one) != len(other):
        return False
    if np.abs(one - other).max() <= SAME_CORNER_M:
        return True
    return all(
        cKDTree(a).query(b, p=np.inf)[0].max() <= SAME_CORNER_M for a, b in ((one, other), (other, one))
    )
