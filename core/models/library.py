"""The roof library (Gui and Qin 2021, 3.5).

Every type is one formula: the height rises from each side over that side's run, and then stays level.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..maths.geometry import Bounds

TYPES = ("flat", "shed", "gable", "hip", "pyramid", "mansard")
FLAT, SHED, GABLE, HIP, PYRAMID, MANSARD = range(len(TYPES))
RIDGED = (GABLE, HIP, PYRAMID)
PARAMETERS = np.array([1, 2.5, 2.5, 3.7, 3, 4.7])  # what each type pays for its freedom
ASYMMETRY = 1.2  # what a ridge off the middle pays besides
MIN_RISE_M = 0.6  # a lower ridge is a flat roof's drainage
SLOPES = (0.06, 3.5)  # of a pitched roof: less is flat, and more a wall


class Candidates(NamedTuple):
    kinds: np.ndarray
    runs: np.ndarray  # (candidate, side), as shares of the box
    extras: np.ndarray  # parameters beyond those of its type
    ridges: np.ndarray  # (candidate, axis): whether it has a ridge, or a top, along that axis


@dataclass(frozen=True)
class Roof:
    kind: int
    box: Bounds
    runs: tuple[float, ...]  # from the west, south, east and north; 0 for a side that does not slope
    eaves_z: float
    rise_m: float
    cost: float

    @property
    def planes(self) -> list[np.ndarray]:
        """The roof is the lowest of these: z = plane @ (x, y, 1)."""
        found = [np.array([0, 0, self.eaves_z + self.rise_m])] * (self.kind in (FLAT, MANSARD))
        for side, run in enumerate(self.runs):
            if run:
                plane = np.zeros(3)
                slope = self.rise_m / run * (1 if side < 2 else -1)
                plane[side % 2] = slope
                plane[2] = self.eaves_z - slope * self.box[side]
                found.append(plane)
        return found

    def heights(self, points: np.ndarray) -> np.ndarray:
        planes = np.array(self.planes)
        return (points @ planes[:, :2].T + planes[:, 2]).min(axis=1)

    def opened(self, side: int) -> Roof:
        return replace(self, runs=tuple(0.0 if at == side else run for at, run in enumerate(self.runs)))


def _candidates() -> Candidates:
    found: list[tuple[int, tuple[float, ...], float]] = [(FLAT, (0, 0, 0, 0), 0), (PYRAMID, (0.5,) * 4, 0)]
    for turn in (0, 1):
        shapes: list[tuple[int, tuple[float, ...], float]] = [
            (SHED, (0, 1, 0, 0), 0.0),
            (SHED, (0, 0, 0, 1), 0.0),
            (GABLE, (0, 0.5, 0, 0.5), 0.0),
        ]
        shapes += [(GABLE, (0, at, 0, 1 - at), ASYMMETRY) for at in (0.3, 0.4, 0.6, 0.7)]
        shapes += [(HIP, (end, 0.5, end, 0.5), 0.0) for end in (0.1, 0.17, 0.24, 0.31, 0.38)]
        shapes += [(HIP, (a, 0.5, b, 0.5), 0.5) for end in (0.2, 0.4) for a, b in ((end, 0), (0, end))]
        shapes += [(MANSARD, (0, side, 0, side), -0.5) for side in (0.15, 0.25, 0.35)]
        found += [(kind, tuple(np.roll(runs, turn)), extra) for kind, runs, extra in shapes]
    found += [(MANSARD, (a, b, a, b), 0) for a, b in itertools.product((0.12, 0.2, 0.3), repeat=2)]
    kinds, runs, extras = (np.array(each) for each in zip(*found))
    ridges = np.isin(kinds, RIDGED)[:, None] & np.isclose(runs[:, [1, 0]] + runs[:, [3, 2]], 1)
    return Candidates(kinds, runs.astype(float), extras, ridges)


CANDIDATES = _candidates()
