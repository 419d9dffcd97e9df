"""Straight lines, which tell a building from a tree even where a raster is too blurred to show foliage."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from .scales import Field

HEADINGS = [cmath.exp(1j * math.pi * number / 8) for number in range(8)]
ALONG = range(-4, 5)  # cells of a line
ACROSS = range(1, 7)  # cells within which a pixel is beside one


def evenness(values: np.ndarray, cap: float) -> Iterator[Field]:
    """How much the values vary along the line through each cell, for the evenest line and on average."""
    spreads = []
    for heading in HEADINGS:
        departures = (np.minimum(np.abs(_at(values, step * heading) - values), cap) for step in ALONG if step)
        spreads.append(reduce(np.add, departures) / np.float32(cap * (len(ALONG) - 1)))
    yield np.sqrt(reduce(np.minimum, spreads))
    yield reduce(np.add, spreads) / np.float32(len(spreads))


def straight_edges(east: np.ndarray, north: np.ndarray) -> Iterator[Field]:
    """From gradients of at most 1: the straight edge at each cell, those that it lies above, and below."""
    at_cell = []
    above_one = []
    between_two = []
    below_one = []
    for heading in HEADINGS:
        across = 1j * heading
        rise = east * np.float32(across.real) + north * np.float32(across.imag)
        rise *= rise * rise
        edge = reduce(np.add, (_at(rise, step * heading) for step in ALONG)) / np.float32(len(ALONG))
        behind = [_at(edge, -step * across) for step in ACROSS]
        ahead = [_at(edge, step * across) for step in ACROSS]
        rising = reduce(np.maximum, behind)
        falling = -reduce(np.minimum, ahead)
        at_cell.append(np.abs(edge))
        above_one.append(np.maximum(rising, falling))
        between_two.append(np.minimum(rising, falling))
        below_one.append(np.maximum(-reduce(np.minimum, behind), reduce(np.maximum, ahead)))
    square = len(HEADINGS) // 2
    in_a_corner = map(np.minimum, above_one[:square], above_one[square:])
    for found in (at_cell, above_one, between_two, below_one, in_a_corner):
        yield reduce(np.maximum, found)


def _at(values: np.ndarray, offset: complex) -> np.ndarray:
    """For each cell, the value that lies so far east and north. The border wraps around."""
    return np.roll(values, -(round(offset.imag) * values.shape[1] + round(offset.real)))
