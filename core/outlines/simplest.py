"""The simplest regular outline that explains a marked roof.

The old outline is resized, then has its walls moved, then gains or loses wings, and only then is drawn anew.
Each step must raise the IoU with the roof by enough to pay for itself. Walls keep their direction, so right
angles stay, and a wall that is shared with a neighbour never moves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from shapely import affinity
from shapely.geometry import MultiPolygon, Polygon

from ..data.raster import Window
from ..fitter.crops import CELLS
from ..maths.geometry import Shape, contains_points, oriented_rings, polygons
from ..maths.sets import expanded
from ..registration.proximity import TOUCHING_M
from .adjustment import aligned, joined, simplified_sides
from .corners import PARALLEL_BELOW, corner_moves
from .roof import Roof
from .tracing import polygons_in

STEP_COST = 0.006  # of IoU, for each step away from the old outline
CORNER_COST = 0.004  # likewise for each corner more
BEST_FIT = 0.98  # that any outline reaches, since a marked roof has blunt corners
MOST_WINGS = 3
MOVES_M = np.arange(-30, 31) * 0.1  # outward, that are tried for a wall
STIFFNESS = 0.02  # per square metre of a move, in square metres of roof. It keeps a hidden wall in its place
POINT_STEP_M = 0.5  # along a wall
JOG_M = 0.45  # a smaller step in a wall is under a pixel
SLIVER_M = 0.25  # half the width of what a wing leaves by mistake
TRACING_M = 0.6  # by which an outline that is drawn anew may cut the roof's corners


class Outline(NamedTuple):
    shape: Shape
    note: str
    steps: int
    fit: float  # its IoU with the roof
    worth: float  # that, less what its steps and its corners cost


@dataclass(frozen=True)
class Search:
    """All shapes are on the roof's own axes."""

    roof: Roof
    attached: Shape  # the neighbours that share a wall with the old outline

    def mended(self, old: Shape) -> Outline:
        resized = self._tried(self._with_walls_moved(old, together=True), "resized", 1)
        moved = self._tried(self._with_walls_moved(resized.shape), "walls moved", 2)
        found = [resized, moved, *self._with_wings(moved)]
        could_gain = max(each.worth for each in found) < BEST_FIT - 3 * STEP_COST - 4 * CORNER_COST
        if could_gain and self.attached.is_empty and len(oriented_rings(old)) == 1:
            found += self._drawn_anew()
        return max(found, key=lambda each: each.worth)

    def drawn(self) -> Outline | None:
        return max(self._drawn_anew(), key=lambda each: each.worth, default=None)

    def _tried(self, shape: Shape, note: str, steps: int) -> Outline:
        rings = oriented_rings(shape)
        fit = self.roof.fit(rings)
        corners = sum(len(ring) - 1 for ring in rings)
        return Outline(shape, note, steps, fit, fit - STEP_COST * steps - CORNER_COST * corners)

    def _with_wings(self, outline: Outline) -> Iterator[Outline]:
        """One more each time, while that pays."""
        for _ in range(MOST_WINGS):
            if outline.fit > BEST_FIT - STEP_COST - 2 * CORNER_COST:
                return
            options = []
            for wing, is_added in self.roof.wings(outline.shape):
                if wing.area > CORNER_COST * 2 * outline.shape.area and (
                    shape := _winged(outline.shape, wing, is_added)
                ):
                    note = "wing added" if is_added else "wing lost"
                    options.append(self._tried(self._with_walls_moved(shape), note, outline.steps + 1))
            best = max([outline, *options], key=lambda each: each.worth)
            if best is outline:
                return
            yield (outline := best)

    def _drawn_anew(self) -> Iterator[Outline]:
        """As a rectangle with wings, and along the roof's own edges."""
        if (traced := _traced(self.roof)) is None:
            return
        plain = self._tried(self._with_walls_moved(traced.envelope), "", 3)
        found = [plain, *self._with_wings(plain)]
        sides = simplified_sides(Polygon(traced.exterior), TRACING_M)[0]
        for corners in (joined(aligned(sides, [1 + 0j])), joined(sides)):
            shape = Polygon([(each.real, each.imag) for each in corners]) if len(corners) > 3 else Polygon()
            if shape.is_valid and shape.area:
                found.append(self._tried(self._with_walls_moved(shape), "", 4 + len(found) // 3))
        yield from (each._replace(note="drawn anew") for each in found)

    def _with_walls_moved(self, shape: Shape, together: bool = False) -> Shape:
        """Each to the roof's edge or, `together`, all that face one way by the same distance."""
        parts = []
        for part in polygons(shape):
            outer, *holes = (self._moved_ring(ring, together) for ring in oriented_rings(part))
            parts.append(Polygon(outer, holes))
        moved = parts[0] if len(parts) == 1 else MultiPolygon(parts)
        return moved if moved.is_valid else shape

    def _moved_ring(self, ring: np.ndarray, together: bool) -> np.ndarray:
        corners = ring[:-1] @ (1, 1j)
        corners = corners[np.abs(corners - np.roll(corners, 1)) > 1e-6]
        spans = np.roll(corners, -1) - corners
        normals = -1j * spans / np.abs(spans)
        counts = np.ceil(np.abs(spans) / POINT_STEP_M).astype(np.intp).clip(1, CELLS)
        walls, ranks = expanded(counts)
        points = corners[walls] + spans[walls] * (ranks + 0.5) / counts[walls]

        sides = _sides(normals)
        is_shared = np.zeros(len(points), bool)
        if not self.attached.is_empty:
            beside = points + TOUCHING_M * normals[walls]
            is_shared = contains_points(self.attached, np.column_stack([beside.real, beside.imag]))
        is_free = ~np.isin(sides, sides[walls[is_shared]])
        if together:
            sides = np.rint(np.angle(normals) / (np.pi / 2)).astype(np.intp) % 4

        across_m = MOVES_M - np.diff(MOVES_M[:2]) / 2
        gains = self.roof.gains(points[:, None] + normals[walls, None] * across_m)
        weights_m = (is_free * np.abs(spans) / counts)[walls] * (
            sides[walls] == np.arange(sides.max() + 1)[:, None]
        )
        totals = (weights_m @ gains).cumsum(axis=1) * np.diff(MOVES_M[:2]) - STIFFNESS * MOVES_M**2
        outward_m = is_free * _peaks(totals)[sides]
        moved = corners + corner_moves(corners, outward_m)
        moved = moved if together else _without_jogs(moved, is_free)
        return np.column_stack([moved.real, moved.imag])


def _sides(normals: np.ndarray) -> np.ndarray:
    """(wall,): a number that is the same along each run of walls without a real corner."""
    is_corner = np.abs((normals / np.roll(normals, 1)).imag) >= PARALLEL_BELOW
    return is_corner.cumsum() % max(is_corner.sum(), 1)


def _without_jogs(corners: np.ndarray, is_free: np.ndarray) -> np.ndarray:
    """Two parallel walls with a tiny step between them become one, unless a shared wall is next to them."""
    while len(corners) > 5:
        spans = np.roll(corners, -1) - corners
        before, after = np.roll(spans, 1), np.roll(spans, -1)
        is_jog = (np.abs(spans) < JOG_M) & (np.abs(np.angle(after / before)) < PARALLEL_BELOW / 3)
        is_jog &= np.logical_and.reduce([np.roll(is_free, step) for step in range(-2, 3)])
        if not is_jog.any():
            break
        at = int(is_jog.argmax())
        step = 1j * before[at] * (spans[at] / before[at]).imag
        share = abs(after[at]) / (abs(before[at]) + abs(after[at]))
        corners, is_free = (np.roll(each, 1 - at) for each in (corners, is_free))
        corners = np.array([corners[0] + share * step, corners[3] - (1 - share) * step, *corners[4:]])
        is_free = np.delete(is_free, [1, 2])
    return corners


def _peaks(totals: np.ndarray) -> np.ndarray:
    """(side,): where each row of (side, move) values is highest, between the steps of `MOVES_M`."""
    best = totals.argmax(axis=1).clip(1, len(MOVES_M) - 2)
    before, peak, after = np.take_along_axis(totals, best[:, None] + (-1, 0, 1), axis=1).T
    between = (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-9)
    return np.interp(best + between.clip(-1, 1), np.arange(len(MOVES_M)), MOVES_M)


def _winged(shape: Shape, wing: Polygon, is_added: bool) -> Shape | None:
    """Without slivers and small steps. None if it would fall apart, or gain or lose a courtyard."""
    wing = _flush(wing, shape, is_added)
    changed = shape.union(wing) if is_added else shape.difference(wing)
    changed = changed.simplify(1e-6)
    is_like = len(polygons(changed)) == len(polygons(shape))
    return changed if is_like and len(oriented_rings(changed)) == len(oriented_rings(shape)) else None


def _flush(wing: Polygon, shape: Shape, is_added: bool) -> Polygon:
    """The wing, reaching a little further into the shape, or out of it, wherever it nearly does."""
    reach_m = 2 * SLIVER_M
    bounds = np.array(wing.bounds)
    for side, sign in enumerate((-1, -1, 1, 1)):
        line = bounds.copy()
        line[side] = line[(side + 2) % 4] = bounds[side] + sign * reach_m
        points = line[:2] + np.linspace(0.15, 0.85, 5)[:, None] * (line[2:] - line[:2])
        if (contains_points(shape, points) == is_added).all():
            bounds[side] = line[side]
    return Polygon.from_bounds(*bounds)


def _traced(roof: Roof) -> Polygon | None:
    """The roof's largest part, along half cells."""
    fine = ndimage.zoom(roof.shares, 2, order=1)
    window = Window(fine, np.full(2, 0.25 - CELLS / 2), 0.5)
    if (largest := max(polygons_in(window, window.origin), key=lambda each: each.area, default=None)) is None:
        return None
    return affinity.scale(largest, *roof.grid.cells_m[0], origin=(0, 0))
