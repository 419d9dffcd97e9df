"""Straight lines among points, by random sample consensus. Points are complex numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

TRIALS = 80  # pairs of points: enough for a line that has a quarter of them


class Line(NamedTuple):
    start: complex
    end: complex
    members: np.ndarray  # positions of the points on it


def best_line(points: np.ndarray, tolerance: float, max_gap: float, rng: np.random.Generator) -> Line | None:
    """The longest unbroken run of the line that most points agree with, refitted to that run."""
    first, second = points[rng.integers(len(points), size=(2, TRIALS))]
    spans = (second - first)[second != first]
    if not len(spans):
        return None
    along = (points - first[second != first, None]) * np.conj(spans / np.abs(spans))[:, None]
    best = along[np.argmax(np.clip(1 - np.square(along.imag / tolerance), 0, None).sum(axis=1))]
    members = np.flatnonzero(np.abs(best.imag) < tolerance)
    members = members[np.argsort(best.real[members])]
    members = max(np.split(members, np.flatnonzero(np.diff(best.real[members]) > max_gap) + 1), key=len)
    if len(members) < 3:
        return None
    middle = points[members].mean()
    direction = np.exp(0.5j * np.angle(np.square(points[members] - middle).sum()))
    reach = ((points[members] - middle) / direction).real
    return Line(complex(middle + reach.min() * direction), complex(middle + reach.max() * direction), members)
