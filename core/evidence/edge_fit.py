"""The fine score: how well the walls sit on the roof's edges."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..data.pose import Pose
from .cues import Cues
from .reading import reader_across
from .walls import Walls

STEP_M = 0.25  # across a wall: half of a usual pixel
REACH_M = 3.5  # how far a pose may move a wall from the start
UNIT_LENGTH_M = 40.0  # the outline of a small house has a weight of 1
LENGTH_EXPONENT = 0.8  # errors repeat along a block's walls, so twice the length is not twice the evidence
# How far outside its wall a roof's edge may appear, through eaves or the fattening of stereo matching.
SWELLS_M = np.arange(-0.25, 2.01, STEP_M)


@dataclass(frozen=True)
class EdgeFit:
    """Evidence for poses near a starting one, from profiles taken once across each wall.

    Each pose is scored with the outline swollen by whatever suits it. Otherwise a fattened
    building would pull the outline onto one of its sides.
    """

    start: np.ndarray
    leverage: np.ndarray  # (3, point): steps outward per unit of each pose parameter
    profiles: np.ndarray  # (point, step outward, swell), weighted
    swell_prior: np.ndarray

    @classmethod
    def around(cls, cues: Cues, walls: Walls, pivot: np.ndarray, start: Pose) -> EdgeFit:
        placed = walls.moved(pivot, start)
        steps = round(2 * REACH_M / STEP_M) + 1
        distances_m = SWELLS_M[0] - REACH_M + STEP_M * np.arange(steps + len(SWELLS_M) - 1)
        edges = cues.edge(
            reader_across(cues, placed, distances_m), *placed.normals.T.astype(np.float32)[:, :, None]
        )
        units = walls.lengths_m / UNIT_LENGTH_M
        edges *= (units * (units.sum() + 1e-9) ** (LENGTH_EXPONENT - 1)).astype(np.float32)[:, None]
        x, y = (placed.points - pivot - start[:2]).T
        east, north = placed.normals.T
        leverage = np.array([east, north, math.radians(1) * (x * north - y * east)]) / STEP_M
        profiles = edges.take(np.arange(steps)[:, None] + np.arange(len(SWELLS_M)), axis=1)
        return cls(
            np.array(start), leverage, profiles, -0.5 * ((SWELLS_M - cues.swell_m[0]) / cues.swell_m[1]) ** 2
        )

    def score(self, poses: np.ndarray) -> np.ndarray:
        points, count, swells = self.profiles.shape
        steps = np.einsum("pk,kn->pn", poses - self.start, self.leverage) + REACH_M / STEP_M
        steps = np.minimum(np.maximum(steps, 0), count - 1.001)
        below = steps.astype(np.intp)
        share = (steps - below).astype(np.float32)[:, None]
        below += np.arange(0, points * count, count)
        rows = self.profiles.reshape(-1, swells)
        totals = (1 - share) @ rows.take(below, axis=0) + share @ rows[1:].take(below, axis=0)
        return np.logaddexp.reduce(totals[:, 0] + self.swell_prior, axis=1)
