"""The boundary and interior points of a group (He et al. 2023, section 2.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.footprint import Footprint
from ...data.group import Group
from ...data.pose import place
from ...data.raster import Window
from ...maths.geometry import contains_points

BOUNDARY_SPACING_PX = 4  # between points
INTERIOR_SPACING_PX = 2  # at least
INTERIOR_POINTS = 100  # of one building, at most
INTERIOR_TRIES = 2000  # enough to fill a footprint that covers a twentieth of its box


@dataclass(frozen=True)
class Samples:
    pivot: np.ndarray
    boundary: np.ndarray
    interior: np.ndarray  # building after building
    counts: np.ndarray  # interior points per building
    shares: np.ndarray  # each building's share of the group's area

    @classmethod
    def of(cls, group: Group, pixel_m: float, rng: np.random.Generator) -> Samples:
        rings = [ring for member in group.members for ring in member.rings]
        interiors = [interior_points(member, INTERIOR_SPACING_PX * pixel_m, rng) for member in group.members]
        areas = np.array([member.area_m2 for member in group.members])
        return cls(
            group.pivot,
            np.concatenate([boundary_points(ring, BOUNDARY_SPACING_PX * pixel_m) for ring in rings]),
            np.concatenate(interiors),
            np.array([len(points) for points in interiors]),
            areas / areas.sum(),
        )

    def terms(self, poses: np.ndarray, gradient: Window, height: Window) -> np.ndarray:
        """Per pose: mean boundary gradient, and area-weighted interior mean and variance (equation 2)."""
        edges = gradient.sample(place(self.boundary, self.pivot, poses))
        inside = height.sample(place(self.interior, self.pivot, poses)).astype(float)
        starts = np.cumsum(self.counts) - self.counts
        means = np.add.reduceat(inside, starts, axis=1) / self.counts
        variances = np.add.reduceat(inside**2, starts, axis=1) / self.counts - means**2
        return np.column_stack([edges.mean(axis=1), means @ self.shares, variances @ self.shares])


def boundary_points(ring: np.ndarray, spacing_m: float) -> np.ndarray:
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(ring, axis=0).T))])
    stops = np.arange(0, along[-1], spacing_m)
    return np.column_stack([np.interp(stops, along, axis) for axis in ring.T])


def interior_points(footprint: Footprint, spacing_m: float, rng: np.random.Generator) -> np.ndarray:
    """Random points inside, each kept if it is clear of those before it."""
    candidates = rng.uniform(footprint.bounds[:2], footprint.bounds[2:], (INTERIOR_TRIES, 2))
    candidates = candidates[contains_points(footprint.shape, candidates)]
    kept: list[np.ndarray] = []
    while len(candidates) and len(kept) < INTERIOR_POINTS:
        kept.append(candidates[0])
        candidates = candidates[np.hypot(*(candidates - candidates[0]).T) >= spacing_m]
    return np.array(kept or [footprint.centroid])
