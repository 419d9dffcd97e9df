"""Editing an outline by its corners and its walls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely.wkb

from ..data import wkb
from ..errors import CannotFix
from ..maths.geometry import Shape
from ..outlines.corners import corner_moves

LEAST_AREA_M2 = 1.0  # a smaller outline has vanished


class Handle(NamedTuple):
    polygon: int
    ring: int
    corner: int
    is_wall: bool  # the one that starts at the corner


@dataclass(frozen=True)
class EditableOutline:
    polygons: Sequence[Sequence[np.ndarray]]  # rings of complex corners in the frame, not closed

    @classmethod
    def of(cls, shape: Shape) -> EditableOutline:
        return cls([[ring[:-1] @ (1, 1j) for ring in rings] for rings in wkb.polygons(shape.wkb)])

    @property
    def rings(self) -> list[np.ndarray]:
        """(n, 2), and closed."""
        return [_closed(ring) for rings in self.polygons for ring in rings]

    @property
    def shape(self) -> Shape:
        return shapely.wkb.loads(self.checked_wkb())

    def checked_wkb(self) -> bytes:
        geometry = wkb.from_rings([list(map(_closed, rings)) for rings in self.polygons])
        shape = shapely.wkb.loads(geometry)
        if not shape.is_valid or shape.area < LEAST_AREA_M2:
            raise CannotFix("The outline would cross itself or vanish, so it stays as it was.")
        return geometry

    def handle_at(self, point: np.ndarray, reach_m: float) -> Handle | None:
        """The nearest corner within reach, or else the nearest wall."""
        place = complex(*point)
        found = []
        for polygon, rings in enumerate(self.polygons):
            for ring, corners in enumerate(rings):
                for is_wall, nearest in ((False, corners), (True, _on_walls(corners, place))):
                    distances_m = np.abs(nearest - place)
                    if distances_m.min() <= reach_m:
                        handle = Handle(polygon, ring, int(distances_m.argmin()), is_wall)
                        found.append((is_wall, distances_m.min(), handle))
        return min(found)[2] if found else None

    def dragged(self, handle: Handle, shift_m: np.ndarray) -> EditableOutline:
        """A wall keeps its direction, and so do its neighbours."""
        corners = self._ring(handle)
        is_held = np.arange(len(corners)) == handle.corner
        shift = complex(*shift_m)
        if not handle.is_wall:
            return self._with_ring(handle, corners + is_held * shift)
        span = np.roll(corners, -1)[handle.corner] - corners[handle.corner]
        outward_m = (shift / (-1j * span / abs(span))).real
        return self._with_ring(handle, corners + corner_moves(corners, is_held * outward_m, np.inf))

    def toggled(self, handle: Handle, point: np.ndarray) -> EditableOutline:
        """Without that corner, or with a new one on that wall."""
        corners = self._ring(handle)
        if handle.is_wall:
            added = _on_walls(corners, complex(*point))[handle.corner]
            return self._with_ring(handle, np.insert(corners, handle.corner + 1, added))
        if len(corners) <= 3:
            raise CannotFix("An outline needs three corners. Drag this one instead.")
        return self._with_ring(handle, np.delete(corners, handle.corner))

    def _ring(self, handle: Handle) -> np.ndarray:
        return self.polygons[handle.polygon][handle.ring]

    def _with_ring(self, handle: Handle, corners: np.ndarray) -> EditableOutline:
        polygons = [list(rings) for rings in self.polygons]
        polygons[handle.polygon][handle.ring] = corners
        return EditableOutline(polygons)


def _closed(corners: np.ndarray) -> np.ndarray:
    ring = np.append(corners, corners[0])
    return np.column_stack([ring.real, ring.imag])


def _on_walls(corners: np.ndarray, place: complex) -> np.ndarray:
    """The nearest point of each wall."""
    spans = np.roll(corners, -1) - corners
    shares = ((place - corners) * spans.conj()).real / np.maximum(np.abs(spans) ** 2, 1e-12)
    return corners + shares.clip(0, 1) * spans
