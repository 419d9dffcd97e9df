"""Simulated errors for true footprints. docs/benchmarks.md describes each case.

Lengths are shares of the reach, which is the largest error. Nothing is moved onto anything else. The order
of the random draws is part of each case: another order would give other errors for the same seed.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator
from typing import Callable

import numpy as np
from shapely import affinity
from shapely.ops import unary_union

from footprint_aligner.core.maths.geometry import Shape, grow, overlapping

from .layers import Layer, Shapes
from .sketching import TOUCHING_M, sets_within, sketched

Error = tuple[complex, float]  # a shift in metres, and a turn in degrees

CHAIN_GAP_M = 5.0
CHAIN_CLEARANCE_M = 1.0
CHAIN_SWING_M = 2.5  # of the farthest corner, under a turn
CHAIN_TRIES = 50
BLOCK_CLEARANCE_M = 1.5 * TOUCHING_M
BLOCK_SWING_M = 2.0  # between opposite corners
BLOCK_TRIES = 20
MOST_TURN_DEG = 3.0
WAVE_M = 100.0  # per radian
PATCH_M = 25.0  # likewise
STRAY_SHARE = 0.15  # of blocks, that are of the other source than their patch


def with_errors(truth: Layer, case: str, seed: int, reach_m: float) -> Shapes:
    shapes = sketched(truth, seed) if case == "sketched" else truth.shapes
    gap_m = CHAIN_GAP_M if case in ("drift", "scatter") else TOUCHING_M
    pieces = _Pieces(shapes, sets_within(truth, gap_m), truth.units_per_metre)
    CASES[case](pieces, np.random.default_rng(seed), reach_m)
    return pieces.footprints()


class _Pieces:
    """Sets of footprints that each move as one, and where they are so far."""

    def __init__(self, shapes: Shapes, members: list[list[int]], units_per_metre: float) -> None:
        self._shapes = shapes
        self._members = members
        self._scale = units_per_metre
        self._outlines = [unary_union([shapes[bid] for bid in bids]) for bids in members]
        self.centres_m = (
            np.array([complex(*each.centroid.coords[0]) for each in self._outlines]) / self._scale
        )
        self.shift_all(0)

    def __len__(self) -> int:
        return len(self._members)

    def radius_m(self, at: int) -> float:
        corners = np.array(self._outlines[at].convex_hull.exterior.coords).view(complex)
        return float(np.abs(corners / self._scale - self.centres_m[at]).max())

    def diagonal_m(self, at: int) -> float:
        west, south, east, north = self._outlines[at].bounds
        return math.hypot(east - west, north - south) / self._scale

    def shift_all(self, shift_m: complex) -> None:
        self._errors: list[Error] = [(shift_m, 0.0)] * len(self)
        self._now = [self._moved(each, at, self._errors[at]) for at, each in enumerate(self._outlines)]
        self._boxes = np.array([each.bounds for each in self._now])

    def take_first_free(self, at: int, errors: Iterable[Error], clearance_m: float) -> None:
        """It stays where it is if each of them would bring it too near another piece."""
        clearance = clearance_m * self._scale
        for error in errors:
            outline = self._moved(self._outlines[at], at, error)
            near = set(overlapping(self._boxes, grow(outline.bounds, clearance))) - {at}
            if all(outline.distance(self._now[other]) > clearance for other in near):
                self._errors[at] = error
                self._now[at] = outline
                self._boxes[at] = outline.bounds
                return

    def footprints(self) -> Shapes:
        piece_of = {bid: at for at, bids in enumerate(self._members) for bid in bids}
        return {
            bid: self._moved(shape, piece_of[bid], self._errors[piece_of[bid]])
            for bid, shape in self._shapes.items()
        }

    def _moved(self, shape: Shape, at: int, error: Error) -> Shape:
        shift_m, turn_deg = error
        turned = affinity.rotate(shape, turn_deg, self._outlines[at].centroid) if turn_deg else shape
        return affinity.translate(turned, shift_m.real * self._scale, shift_m.imag * self._scale)


def _drift(pieces: _Pieces, rng: np.random.Generator, reach_m: float) -> None:
    offset_m, phases = _offset_and_phases(rng, reach_m)

    def shift_m(centre_m: complex) -> complex:
        wave = complex(*np.sin(np.array([centre_m.imag, centre_m.real]) / WAVE_M + phases))
        return offset_m + reach_m * (0.1 * wave + complex(*rng.normal(0, 0.04, 2)))

    pieces.shift_all(offset_m)
    _move_chains(pieces, shift_m, rng)


def _scatter(pieces: _Pieces, rng: np.random.Generator, reach_m: float) -> None:
    _offset_and_phases(rng, reach_m)  # unused, and drawn so that a seed goes on as it does for drift
    _move_chains(pieces, lambda _: 0.9 * reach_m * math.sqrt(rng.uniform()) * _direction(rng), rng)


def _offset_and_phases(rng: np.random.Generator, reach_m: float) -> tuple[complex, np.ndarray]:
    offset_m = rng.uniform(0.45, 0.7) * reach_m * _direction(rng)
    return offset_m, rng.uniform(0, math.tau, 2)


def _move_chains(pieces: _Pieces, shift_m: Callable[[complex], complex], rng: np.random.Generator) -> None:
    for at, centre_m in enumerate(pieces.centres_m):
        most_deg = min(MOST_TURN_DEG, math.degrees(CHAIN_SWING_M / pieces.radius_m(at)))
        errors = ((shift_m(centre_m), rng.uniform(-most_deg, most_deg)) for _ in range(CHAIN_TRIES))
        pieces.take_first_free(at, errors, CHAIN_CLEARANCE_M)


def _traced(pieces: _Pieces, rng: np.random.Generator, reach_m: float) -> None:
    offset_m = _direction(rng) * rng.uniform(0.2, 0.4) * reach_m

    def errors(most_deg: float) -> Iterator[Error]:
        for _ in range(BLOCK_TRIES):
            noise = complex(*rng.normal(0, 0.12, 2).clip(-0.35, 0.35))
            yield offset_m + reach_m * noise, rng.uniform(-most_deg, most_deg)

    pieces.shift_all(offset_m)
    for at in rng.permutation(len(pieces)):
        most_deg = min(MOST_TURN_DEG, math.degrees(BLOCK_SWING_M / pieces.diagonal_m(at)))
        pieces.take_first_free(at, errors(most_deg), BLOCK_CLEARANCE_M)


def _mixed(pieces: _Pieces, rng: np.random.Generator, reach_m: float) -> None:
    offset_m = _direction(rng) * rng.uniform(0.35, 0.6) * reach_m
    phases = rng.uniform(0, math.tau, 2)
    places = pieces.centres_m / PATCH_M
    is_in_patch = np.sin(places.real + phases[0]) + np.sin(places.imag + phases[1]) > 0
    is_off = is_in_patch ^ (rng.random(len(pieces)) < STRAY_SHARE)
    leads = (pieces.centres_m * offset_m.conjugate()).real
    for at in np.argsort(-leads):  # a block that has moved leaves room for the one after it
        shift_m = offset_m + reach_m * complex(*rng.normal(0, 0.02, 2))
        if is_off[at]:
            pieces.take_first_free(
                at, ((shift_m * quarters / 4, 0) for quarters in (4, 3, 2, 1)), BLOCK_CLEARANCE_M
            )


def _direction(rng: np.random.Generator) -> complex:
    return cmath.rect(1, rng.uniform(0, math.tau))


CASES = {
    "aligned": lambda *_: None,
    "drift": _drift,
    "scatter": _scatter,
    "traced": _traced,
    "mixed": _mixed,
    "sketched": _traced,
}
