"""Straight outlines by main orientations (Gui and Qin 2021, 3.2). Points are complex numbers."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from shapely.geometry import LineString, Polygon

from ..data import wkb

BINS = 9  # of 10 degrees, over a quarter turn
MAIN_LENGTH_M = 60.0  # of wall, for an orientation other than the first; the paper's 120 pixels
SNAP_WITHIN_DEG = 25.0  # a long side that is farther from every main orientation keeps its own
OWN_LENGTH_M = 8.0  # from which a side is long enough for that
STEP_M = 1.2  # parallel sides that lie closer than this in line are one
SEGMENT_WITHIN_M = 1.2  # a photo's line segment that is further off is another edge
SEGMENT_WITHIN_DEG = 15.0  # likewise
APART_DEG = 12.0  # a wall nearer than this to a main orientation cannot found another
CROSSING_SINE = 0.15  # sides that are more parallel cross too far off to make a corner


class Side(NamedTuple):
    middle: complex
    direction: complex
    length_m: float

    @classmethod
    def between(cls, start: complex, end: complex) -> Side:
        return cls((start + end) / 2, (end - start) / abs(end - start), abs(end - start))

    @property
    def start(self) -> complex:
        return self.middle - self.direction * self.length_m / 2

    @property
    def end(self) -> complex:
        return self.middle + self.direction * self.length_m / 2


def rings_of(shape: Polygon) -> list[np.ndarray]:
    return [np.ascontiguousarray(ring).view(complex)[:, 0] for ring in wkb.runs(shape.wkb)]


def simplified_sides(shape: Polygon, tolerance_m: float) -> list[list[Side]]:
    """Douglas-Peucker picks the corners, and each side is fitted to its stretch of the ring."""
    found = []
    for ring in rings_of(shape):
        dense = densified(ring, tolerance_m / 3)
        a_corner = np.argmax(np.abs(dense - dense.mean()))
        closed = np.append(np.roll(dense, -a_corner), dense[a_corner])
        simplified = LineString(closed[:, None].view(float)).simplify(tolerance_m, preserve_topology=False)
        cuts = [0, *np.flatnonzero(np.isin(closed[1:-1], rings_of(simplified)[0])) + 1, len(dense)]
        stretches = (closed[start : end + 1] for start, end in zip(cuts, cuts[1:]))
        found.append([_fitted(each) for each in stretches if each[0] != each[-1]])
    return found


def densified(ring: np.ndarray, step_m: float) -> np.ndarray:
    along = np.concatenate([[0], np.cumsum(np.abs(np.diff(ring)))])
    return np.interp(np.linspace(0, along[-1], max(int(along[-1] / step_m), 8), endpoint=False), along, ring)


def main_orientations(sides: Sequence[Side]) -> list[complex]:
    """The strongest first. Directions a quarter turn apart count as one."""
    turns = np.array([side.direction**4 for side in sides])
    lengths = np.array([side.length_m for side in sides])
    bins = np.exp(2j * math.pi * np.arange(BINS) / BINS)
    found: list[complex] = []
    while lengths.any():
        is_in = (turns * bins[:, None].conj()).real > math.cos(2 * math.pi / BINS)
        chosen = is_in[np.argmax(is_in @ lengths**1.5)]
        if found and chosen @ lengths < MAIN_LENGTH_M:
            break
        mean = turns @ (chosen * lengths**2)
        found.append(cmath.exp(0.25j * cmath.phase(mean)))
        is_apart = (turns * np.conj(mean) / abs(mean)).real < math.cos(math.radians(4 * APART_DEG))
        lengths = lengths * (is_apart & ~chosen)
    return found


def aligned(sides: Sequence[Side], orientations: Sequence[complex]) -> list[Side]:
    def turned(side: Side) -> Side:
        slant = min((cmath.phase((side.direction / each) ** 4) / 4 for each in orientations), key=abs)
        if abs(math.degrees(slant)) > SNAP_WITHIN_DEG and side.length_m > OWN_LENGTH_M:
            return side
        return Side(side.middle, side.direction * cmath.exp(-1j * slant), side.length_m * math.cos(slant))

    return [turned(side) for side in sides]


def snapped(sides: Sequence[Side], segments: Sequence[Side]) -> list[Side]:
    """Each side moved onto the orthophoto's line segment that runs beside most of it, if there is one."""

    def moved(side: Side) -> Side:
        best = side
        most = side.length_m / 2
        for segment in segments:
            ends = [(each - side.middle) / side.direction for each in (segment.start, segment.end)]
            low, high = sorted(each.real for each in ends)
            shared_m = min(high, side.length_m / 2) - max(low, -side.length_m / 2)
            slant = segment.direction / side.direction
            offset = (ends[0].imag + ends[1].imag) / 2
            is_parallel = abs(slant.imag) < math.sin(math.radians(SEGMENT_WITHIN_DEG))
            if is_parallel and shared_m > most and abs(offset) < SEGMENT_WITHIN_M:
                direction = segment.direction * math.copysign(1, slant.real)
                best = Side(side.middle + 1j * offset * side.direction, direction, side.length_m)
                most = shared_m
        return best

    return [moved(side) for side in sides]


def joined(sides: Sequence[Side]) -> list[complex]:
    """The corners where consecutive sides meet. Parallel ones are merged, or linked by a step."""
    merged: list[Side] = []
    for side in sides:
        merged[-1:] = _merged(merged[-1], side) if merged else [side]
    if len(merged) > 2 and len(last := _merged(merged[-1], merged[0])) == 1:
        merged = [*last, *merged[1:-1]]
    return [corner for before, side in zip(merged[-1:] + merged, merged) for corner in _corners(before, side)]


def _corners(before: Side, side: Side) -> list[complex]:
    """Where the two cross if that is near, and else the ends of a step between them."""
    sine = (side.direction / before.direction).imag
    gap = (before.end + side.start) / 2
    if abs(sine) > CROSSING_SINE:
        crossing = (
            side.middle - ((side.middle - before.middle) / before.direction).imag / sine * side.direction
        )
        if abs(crossing - gap) < 2 * STEP_M + abs(side.start - before.end):
            return [crossing]
    return [
        each.middle + ((gap - each.middle) / each.direction).real * each.direction for each in (before, side)
    ]


def _fitted(points: np.ndarray) -> Side:
    chord = Side.between(points[0], points[-1])
    trim = len(points) // 8  # the ends are rounded corners
    inner = points[trim : len(points) - trim]
    direction = chord.direction
    if len(inner) > 5:
        principal = cmath.exp(0.5j * cmath.phase(np.square(inner - inner.mean()).sum()))
        direction = principal * math.copysign(1, (principal / chord.direction).real)
    across_m = ((inner.mean() - chord.middle) / direction).imag
    return Side(chord.middle + 1j * direction * across_m, direction, chord.length_m)


def _merged(first: Side, second: Side) -> list[Side]:
    offset = ((second.middle - first.middle) / first.direction).imag
    if (second.direction / first.direction).real < 0.995 or abs(offset) > STEP_M:
        return [first, second]
    length_m = max(((second.end - first.start) / first.direction).real, first.length_m)
    across = offset * second.length_m / (first.length_m + second.length_m)
    return [Side(first.start + first.direction * (length_m / 2 + 1j * across), first.direction, length_m)]
