"""A roof of freely found planes, for what the library cannot express.

Straight cuts divide the footprint again and again, along its walls or where two planes meet. Each cell takes
the plane that fits it best, and a cut stays only if it is worth its cost.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..maths.geometry import grow
from .facets import Corners, Facet, Patch, clipped, facets_of
from .planes import find_planes, with_ones
from .sample import OUTLIER_M, Sample
from .site import Site

MAX_PIXELS = 2500
MAX_DEPTH = 9
CUT_COST = 1.5  # in squared metres of error, over whole measurements
CUT_SHARE = 0.004  # or of what the best single plane leaves, so that a large roof gets no confetti
RIDGE_SHARE = 0.4  # of that cost, for a cut along which two planes meet, since it needs no wall
HOPE = 1.5  # a cell is tried only if its pixels, each on its own best plane, would gain this many cuts
MIN_CELL = 1.5  # measurements
MIN_WIDTH_M = 0.8  # between the outermost pixels of a cell; a narrower one is a wall that pixels have caught
GATHER = 0.3  # the worth of regret that a cut gathers on one side, against that of a direct gain
RIDGE_PLANES = 4  # of a cell, between which ridges are tried
LOWEST_M = 1.5  # above the ground
OVERSHOOT_M = 1.5  # how far a plane may run on above or below all pixels


class Cell(NamedTuple):
    corners: Corners
    pixels: np.ndarray
    plane: int


class FreeRoof(NamedTuple):
    sample: Sample
    planes: np.ndarray  # (plane, 3)
    cells: list[Cell]

    @classmethod
    def of(cls, site: Site, dearness: float = 1.0) -> FreeRoof | None:
        sample = site.sample.where(site.weights > 0).thinned(MAX_PIXELS)
        planes = find_planes(sample, site.ground_z + LOWEST_M)
        if not len(planes):
            return None
        west, south, east, north = grow(site.shape.bounds, 1.0)
        whole = [(west, south), (east, south), (east, north), (west, north)]
        _, cells = _Partition(sample, planes, dearness).of(whole, np.arange(len(sample.heights)), MAX_DEPTH)
        return cls(sample, planes, cells)

    @property
    def heights(self) -> np.ndarray:
        """At the sample's pixels."""
        planes = np.empty((len(self.sample.heights), 3))
        for cell in self.cells:
            planes[cell.pixels] = self.planes[cell.plane]
        return np.einsum("pi,pi->p", planes, with_ones(self.sample.points))

    def facets(self, site: Site) -> list[Facet]:
        patches = [Patch(cell.corners, tuple(self.planes[cell.plane].tolist()), 0) for cell in self.cells]
        return [
            _within_reach(facet, self.sample.heights[cell.pixels], site)
            for cell, patch in zip(self.cells, patches)
            for facet in facets_of([patch], site.shape)
        ]


def _within_reach(facet: Facet, heights: np.ndarray, site: Site) -> Facet:
    """A steep plane that runs on over a gap in the data can end in the ground, or in the sky."""
    corners_z = facet.corners_z
    floor_z = site.ground_z + LOWEST_M / 2
    lowest_z = max(site.heights.min() - OVERSHOOT_M, floor_z)
    if lowest_z <= corners_z.min() and corners_z.max() <= site.heights.max() + OVERSHOOT_M:
        return facet
    return Facet(facet.shape, (0.0, 0.0, max(float(np.median(heights)), floor_z)))


class _Partition:
    def __init__(self, sample: Sample, planes: np.ndarray, dearness: float) -> None:
        self._planes = planes
        self._places = with_ones(sample.points)
        self._weights = sample.weights
        squares = np.square(self._places @ planes.T - sample.heights[:, None])
        self._costs = np.minimum(squares, OUTLIER_M**2) * sample.weights[:, None]  # (pixel, plane)
        self._cut_cost = dearness * max(CUT_COST, CUT_SHARE * self._costs.sum(axis=0).min())

    def of(self, corners: Corners, pixels: np.ndarray, depth: int) -> tuple[float, list[Cell]]:
        """The cheapest division of a convex cell that is found, with its cost."""
        costs = self._costs[pixels]
        totals = costs.sum(axis=0)
        plane = int(totals.argmin())
        undivided = float(totals[plane]), [Cell(corners, pixels, plane)]
        regrets = costs[:, plane] - costs.min(axis=1)
        if not depth or regrets.sum() < HOPE * self._cut_cost:
            return undivided
        options = [*self._steps(pixels, costs, regrets), *self._ridges(pixels, costs)]
        if not options:
            return undivided
        _, cut_cost, line = min(options, key=lambda each: each[0])
        is_ahead = self._places[pixels] @ line >= 0
        cost_ahead, ahead = self.of(clipped(corners, line.tolist()), pixels[is_ahead], depth - 1)
        cost_behind, behind = self.of(clipped(corners, (-line).tolist()), pixels[~is_ahead], depth - 1)
        divided = cost_ahead + cost_behind + cut_cost
        return (divided, ahead + behind) if divided < undivided[0] else undivided

    def _steps(
        self, pixels: np.ndarray, costs: np.ndarray, regrets: np.ndarray
    ) -> Iterator[tuple[float, float, np.ndarray]]:
        """The best cut across each axis: its merit, its cost and its line."""
        for axis in (0, 1):
            order = np.argsort(self._places[pixels, axis])
            places = self._places[pixels[order], axis]
            sizes = np.cumsum(self._weights[pixels[order]])
            is_wide = (places > places[0] + MIN_WIDTH_M) & (places < places[-1] - MIN_WIDTH_M)
            allowed = np.flatnonzero(is_wide & (sizes >= MIN_CELL) & (sizes <= sizes[-1] - MIN_CELL))
            allowed = allowed[places[allowed + 1] - places[allowed] > 1e-4]
            if not len(allowed):
                continue
            running = np.cumsum(costs[order], axis=0)
            before = running[allowed]
            left = before.min(axis=1) + (running[-1] - before).min(axis=1)
            # A dormer gains from no single cut, so one that gathers the regret on one side counts as well.
            shares = sizes[allowed] / sizes[-1]
            gathered = np.cumsum(regrets[order])[allowed] - shares * regrets.sum()
            left -= GATHER * np.abs(gathered)
            best = left.argmin()
            line = np.zeros(3)
            line[axis] = 1
            line[2] = -places[allowed[best] : allowed[best] + 2].mean()
            yield left[best] + self._cut_cost, self._cut_cost, line

    def _ridges(self, pixels: np.ndarray, costs: np.ndarray) -> Iterator[tuple[float, float, np.ndarray]]:
        """Likewise the best along which two of the cell's planes meet."""
        votes = np.bincount(costs.argmin(axis=1), self._weights[pixels])
        leading = [each for each in np.argsort(-votes)[:RIDGE_PLANES] if votes[each] >= MIN_CELL]
        lines = np.reshape(
            [self._planes[a] - self._planes[b] for a, b in itertools.combinations(leading, 2)], (-1, 3)
        )
        is_ahead = lines @ self._places[pixels].T >= 0
        sizes = is_ahead @ self._weights[pixels]
        ahead = is_ahead @ costs
        totals = costs.sum(axis=0)
        left = ahead.min(axis=1) + (totals - ahead).min(axis=1)
        regrets = costs[:, totals.argmin()] - costs.min(axis=1)
        left -= GATHER * np.abs(is_ahead @ regrets - sizes / votes.sum() * regrets.sum())
        left[(sizes < MIN_CELL) | (sizes > votes.sum() - MIN_CELL)] = np.inf
        if np.isfinite(left).any():
            cost = RIDGE_SHARE * self._cut_cost
            yield left.min() + cost, cost, lines[left.argmin()]
