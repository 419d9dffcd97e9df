"""Outlining roofs that have no footprint: from a click, or one after another in what a mask has found.

The fitter marks the roof that an outline means, so it is given several guesses of different sizes. A guess
that is part of a roof, or spans several, leaves it unsure of some edge. The most sharply marked roof wins.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon

from ..data.footprint import Footprint
from ..data.raster import Window
from ..execution.progress import Progress
from ..fitter.crops import Rings, rectangle
from ..fitter.marks import Marks
from ..fitter.roofs import Fitter, Outlines
from ..maths.geometry import Shape, grow, oriented_rings, overlapping
from .clearance import cleared
from .roof import Roof
from .simplest import Search
from .tracing import polygons_in

SQUARES_M = (7.0, 13.0, 24.0)  # the sides of the first guesses
LEAST_ROOF_M2 = 6.0
CELL_M = 0.5  # of the grid on which a find is shared out
LEAST_RADIUS_M = 1.7  # what is left of a find is no house unless a circle this large fits in it
REACH_M = 120.0  # of one roof from its innermost point
TRACING_M = 1.0  # by which the guess that is all of a find may cut its corners
MOST_BLUR_M = 0.5  # of a roof in a find. The edges of a vaguer one are guesses, and the mask's are better


class NewRoof(NamedTuple):
    shape: Shape
    fit: float  # its IoU with the marked roof
    blur_m: float


def roof_at(fitter: Fitter, point: np.ndarray, around: Sequence[Footprint]) -> Shape | None:
    outlines = Outlines.of(around)
    marks = _from_squares(fitter, outlines, complex(*point), SQUARES_M)
    found = _sharpest(marks, complex(*point), [each.shape for each in around], outlines.boxes)
    return found.shape if found else None


def roofs_in(
    fitter: Fitter, finds: Sequence[Polygon], known: Sequence[Shape], progress: Progress
) -> Iterator[NewRoof]:
    """Each starts where most room is left in a find. So houses that touch are parted, and none overlap."""
    shapes = list(known)
    rings: list[Rings] = [oriented_rings(each) for each in shapes]
    boxes = np.reshape([each.bounds for each in shapes], (-1, 4))
    for done, find in enumerate(finds):
        room = _Room(find, [ring for at in overlapping(boxes, find.bounds) for ring in rings[at]])
        while (radius_m := room.widest_m) >= LEAST_RADIUS_M:
            progress.report(done / len(finds))
            seed = room.innermost
            outlines = Outlines(rings, boxes)
            sides_m = [each for each in SQUARES_M if each == SQUARES_M[0] or each < 3 * radius_m]
            marks = _from_squares(fitter, outlines, seed, sides_m)
            marks = Marks.joined([marks, _of_nobody(fitter, outlines, [room.part_at(seed)])])
            roof = _sharpest(marks[marks.blurs_m < MOST_BLUR_M], seed, shapes, boxes)
            room.take([rectangle(seed, 1, 2 * (LEAST_RADIUS_M if roof else radius_m) * (1 + 1j))])
            if roof:
                shapes.append(roof.shape)
                rings.append(oriented_rings(roof.shape))
                boxes = np.vstack([boxes, roof.shape.bounds])
                room.take(rings[-1])
                yield roof


class _Room:
    """What is left of a find, as the distance of each cell from its rim."""

    def __init__(self, find: Polygon, taken: Rings) -> None:
        west, south, east, north = grow(find.bounds, CELL_M)
        size = [math.ceil(each / CELL_M) + 1 for each in (north - south, east - west)]
        grid = Window(np.zeros(size), np.array([west, south]), CELL_M)
        is_left = grid.within(oriented_rings(find)) & ~grid.within(taken)
        self._radii_m = replace(grid, values=ndimage.distance_transform_edt(is_left, CELL_M))

    @property
    def widest_m(self) -> float:
        return float(self._radii_m.values.max())

    @property
    def innermost(self) -> complex:
        row, column = np.unravel_index(self._radii_m.values.argmax(), self._radii_m.values.shape)
        return complex(*self._radii_m.origin) + CELL_M * complex(column, row)

    def part_at(self, point: complex) -> Rings:
        """All that is joined to this point by more than a narrow neck."""
        near, _ = self._radii_m.cut(grow((point.real, point.imag) * 2, REACH_M))
        column, row = np.rint(near.to_cells(np.array([point.real, point.imag]))).astype(np.intp)
        labels, _ = ndimage.label(near.values >= LEAST_RADIUS_M)
        core = replace(near, values=(labels == labels[row, column]).astype(np.float32))
        traced = max(polygons_in(core, core.origin), key=lambda each: each.area)
        return oriented_rings(traced.simplify(TRACING_M).buffer(LEAST_RADIUS_M - CELL_M / 2, join_style=2))

    def take(self, rings: Rings) -> None:
        corners = np.concatenate(rings)
        near, cells = self._radii_m.cut(grow((*corners.min(axis=0), *corners.max(axis=0)), self.widest_m))
        apart_m = ndimage.distance_transform_edt(~near.within(rings), CELL_M)
        self._radii_m.values[cells] = np.minimum(near.values, apart_m)


def _from_squares(fitter: Fitter, outlines: Outlines, seed: complex, sides_m: Sequence[float]) -> Marks:
    """A square tells how its roof lies, and the rectangle of that is a better guess."""
    squares = [[rectangle(seed, 1, each * (1 + 1j))] for each in sides_m]
    marks = _of_nobody(fitter, outlines, _of_nobody(fitter, outlines, squares).rectangles())
    return fitter.followed(outlines, marks, np.full(len(marks), -1))


def _of_nobody(fitter: Fitter, outlines: Outlines, prompts: Sequence[Rings]) -> Marks:
    return fitter.marks(outlines, np.full(len(prompts), -1), prompts=prompts)


def _sharpest(marks: Marks, seed: complex, shapes: Sequence[Shape], boxes: np.ndarray) -> NewRoof | None:
    """Of the roofs that hold the seed, as a regular outline that keeps clear of these shapes."""
    if not len(marks):
        return None
    usable = np.flatnonzero(marks.is_seen & (marks.areas_m2 >= LEAST_ROOF_M2))
    for at in usable[marks.blurs_m[usable].argsort()]:
        one = marks[at : at + 1]
        roof = Roof.of(one, float(one.turns(one.chances)[0]))
        if roof.gains(np.array([(seed - roof.centre) / roof.axis]))[0] > 0 and (
            outline := Search(roof, Polygon()).drawn()
        ):
            shape = roof.to_frame(outline.shape)
            clear = cleared(shape, [shapes[each] for each in overlapping(boxes, shape.bounds)])
            if clear and clear.area >= LEAST_ROOF_M2:
                return NewRoof(
                    clear, roof.fit(oriented_rings(roof.to_local(clear))), float(marks.blurs_m[at])
                )
    return None
