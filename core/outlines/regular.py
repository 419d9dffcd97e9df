"""Turning traced outlines into regular ones, by whichever method is chosen."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from shapely.geometry import Polygon

from ..execution.progress import Progress
from ..execution.runner import SERIAL, Runner
from ..execution.tiles import tiles_of
from ..maths.geometry import MITRE, Shape, as_multipolygon, contains_points, grow, iou, make_valid, polygons
from ..maths.likeness import Looks
from ..maths.ransac import best_line
from ..rasters import filters
from ..rasters.image import Image
from .adjustment import Side, aligned, joined, main_orientations, rings_of, simplified_sides, snapped
from .approximation import by_rectangles, least_rectangle_orientation, ransac_sides
from .orientation import Roads, shared_orientations

TOLERANCE_M = 1.3  # of Douglas-Peucker: about how ragged a mask is
SLIVER_M = 0.1  # half the width of what straightening leaves by mistake
MIN_HOLE_M2 = 25.0  # a smaller hole is the mask's error, and no courtyard
MIN_IOU = 0.7  # with the traced outline; a method that does worse has failed on this shape
GOOD_IOU = 0.92  # below which `auto` tries another method
BETTER_IOU = 0.01  # by which that must do better
RECTANGLE_IOU = 0.8  # from which a rectangle is taken, given the next
RECTANGLE_SLACK_M = 0.6  # mean distance from the traced outline
NEIGHBOURHOOD_M = 400.0  # the side of a tile whose buildings share orientations
MAX_SEGMENTS = 60  # that are sought in the photo around one outline
MIN_SEGMENT_M = 3.0  # a shorter one is a window or a car


@dataclass(frozen=True)
class Regulariser:
    method: str
    pixel_m: float
    image: Image | None = None
    roads: Roads | None = None

    def all_of(self, traced: Sequence[Polygon], progress: Progress, runner: Runner = SERIAL) -> list[Polygon]:
        shapes = [
            Polygon(each.exterior, [hole for hole in each.interiors if Polygon(hole).area >= MIN_HOLE_M2])
            for each in traced
        ]
        centres = np.array([each.centroid.coords[0] for each in shapes])
        tiles = tiles_of(range(len(shapes)), centres, NEIGHBOURHOOD_M)
        jobs = [[shapes[at] for at in tile] for tile in tiles]
        records = list(runner.results(self._neighbours, jobs, progress))
        found = dict(zip(chain(*tiles), chain(*records)))
        return [found[at] for at in range(len(shapes))]

    def _neighbours(self, shapes: Sequence[Polygon], progress: Progress) -> list[Polygon]:
        """Together, since they share their orientations."""
        sides = [simplified_sides(each, max(TOLERANCE_M, self.pixel_m)) for each in shapes]
        orientations = [main_orientations(list(chain(*rings))) or [1 + 0j] for rings in sides]
        looks = [_looks(shape, own[0]) for shape, own in zip(shapes, orientations)]
        headings = shared_orientations(looks)
        if self.roads:
            headings = self.roads.adjusted(np.array([each.centre for each in looks]), headings)
        found = []
        for shape, rings, own, heading in zip(shapes, sides, orientations, headings):
            found.append(self._one(shape, rings, [cmath.exp(1j * math.radians(heading)), *own[1:]]))
            progress.report(len(found) / len(shapes))
        return found

    def _one(self, shape: Polygon, rings: list[list[Side]], orientations: list[complex]) -> Polygon:
        best = shape.simplify(TOLERANCE_M)
        best_iou = MIN_IOU
        for attempt in map(_solid, self._attempts(shape, rings, orientations)):
            if (fit := iou(attempt, shape)) >= best_iou:
                best = attempt
                best_iou = fit + BETTER_IOU
            if fit >= GOOD_IOU:
                break
        return best

    def _attempts(
        self, shape: Polygon, rings: list[list[Side]], orientations: list[complex]
    ) -> Iterator[Shape]:
        """The plainest first."""
        if self.method == "mbr":
            yield by_rectangles(shape, [least_rectangle_orientation(shape)])
        elif self.method == "cmbr":
            yield by_rectangles(shape, orientations)
        elif self.method == "ransac":
            yield _polygon(ransac_sides(shape, self.pixel_m))
        elif self.method == "orientations":
            yield self._turned(shape, rings, orientations)
        elif _is_rectangle(shape, box := by_rectangles(shape, orientations[:1], levels=1)):
            yield box
        else:
            yield self._turned(shape, ransac_sides(shape, self.pixel_m), orientations)
            yield self._turned(shape, rings, orientations)

    def _turned(self, shape: Polygon, rings: Sequence[list[Side]], orientations: list[complex]) -> Shape:
        segments = _segments(self.image, shape) if self.image else []
        return _polygon([snapped(aligned(ring, orientations), segments) for ring in rings if ring])


def _solid(shape: Shape) -> Polygon:
    """Its largest part, without slivers."""
    opened = (
        as_multipolygon(make_valid(shape))
        .buffer(-SLIVER_M, join_style=MITRE)
        .buffer(SLIVER_M, join_style=MITRE)
    )
    return max(polygons(opened), key=lambda each: each.area, default=Polygon()).simplify(0.05)


def _polygon(rings: Sequence[Sequence[Side]]) -> Shape:
    if not rings:
        return Polygon()
    outer, *holes = ([(each.real, each.imag) for each in joined(ring)] for ring in rings)
    return Polygon(outer, [hole for hole in holes if len(hole) >= 3]) if len(outer) >= 3 else Polygon()


def _is_rectangle(shape: Polygon, box: Shape) -> bool:
    is_close = shape.symmetric_difference(box).area < RECTANGLE_SLACK_M * box.length
    return is_close and iou(shape, box) >= RECTANGLE_IOU


def _looks(shape: Polygon, orientation: complex) -> Looks:
    turned = rings_of(shape)[0] / orientation
    along = float(np.ptp(turned.real))
    across = float(np.ptp(turned.imag))
    heading = math.degrees(cmath.phase(orientation)) + 90 * (across > along)
    return Looks(
        np.array(shape.centroid.coords[0]), heading, (max(along, across), min(along, across)), np.empty(0)
    )


def _segments(image: Image, shape: Polygon) -> list[Side]:
    """Straight runs of the photo's edges near the outline. They stand in for the paper's LSD."""
    window, colours = image.read(grow(shape.bounds, 3.0))
    points = window.centres()[filters.canny(colours.mean(axis=0)) & window.valid]
    points = points[contains_points(shape.boundary.buffer(2.0, 2), points)].view(complex)[:, 0]
    rng = np.random.default_rng(0)
    found = []
    for _ in range(MAX_SEGMENTS):
        if len(points) < 3 or (line := best_line(points, window.pixel_m, 4 * window.pixel_m, rng)) is None:
            break
        points = np.delete(points, line.members)
        if abs(line.end - line.start) >= MIN_SEGMENT_M:
            found.append(Side.between(line.start, line.end))
    return found
