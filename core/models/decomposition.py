"""Cutting a building into rectangles, by its outline, heights and colours (Gui and Qin 2021, 3.3).

Each cut runs right across the piece that it divides, so pieces meet in T-junctions only.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..lazy import lazy
from ..maths.geometry import Bounds, grow
from ..maths.scanlines import within_rings
from .fitting import cheapest, fit_types
from .library import Roof
from .sample import COST_PER_PARAMETER
from .site import Site

FULL_SHARE = 0.85  # of its box, for a piece to pass as a rectangle
MIN_WIDTH_M = 0.9  # of a piece: about two pixels
MIN_AREA_M2 = 2.0  # of a piece: less has too few pixels for a roof
WIDTH_PER_BLUR = 3.0  # a smooth DSM shows no narrower part
AREA_PER_MEASUREMENT = 1.5  # nor a smaller one
MAX_SHAPE_CUTS = 5  # in depth
MAX_HEIGHT_CUTS = 4  # in depth
STEP_M = 0.3  # a smaller jump in height is no reason to cut
SUPPRESSION_PX = 7  # of two steps this close, only the stronger is tried
CUT_COST = 2 * COST_PER_PARAMETER  # a cut has a direction and a place
EXPLAINED_M = 0.45  # a piece with a smaller error is not cut further
# The paper's merging rule.
SAME_COLOUR = 10.0
SAME_HEIGHT_M = 1.0
SAME_EDGE_M = 0.2
SAME_LENGTH_PX = 5


@dataclass(frozen=True, eq=False)
class Piece:
    cell: Bounds  # the cells of a building's pieces tile its box
    pixels: np.ndarray  # positions in the site's
    roofs: dict[int, Roof]

    @lazy
    def roof(self) -> Roof:
        return cheapest(self.roofs)


class Cutter:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.sample = site.sample
        self._least_width_m = max(MIN_WIDTH_M, WIDTH_PER_BLUR * site.quality.blur_m)
        self._least_area_m2 = max(MIN_AREA_M2, AREA_PER_MEASUREMENT * site.quality.measurement_m2)
        self.whole = grow(site.shape.bounds, 2.0)
        self._corners = np.concatenate(site.rings)
        low = self._corners.min(axis=0)
        high = self._corners.max(axis=0)
        step = max(0.4, float(np.sqrt(np.prod(high - low))) / 60)
        xs, ys = (np.arange(start + step / 2, stop, step) for start, stop in zip(low, high))
        rows, columns = np.nonzero(within_rings(site.rings, xs, ys))
        self._lattice = np.column_stack([xs[columns], ys[rows]])
        self._step = step

    def piece(self, cell: Bounds, pixels: np.ndarray) -> Piece:
        return Piece(cell, pixels, fit_types(self.sample.where(pixels), self._box(cell)))

    def by_outline(self) -> list[Piece]:
        """The largest rectangles first."""
        cells = self._outline_cells(self.whole, np.arange(len(self.site.points)), MAX_SHAPE_CUTS)
        return [self.piece(*each) for each in cells]

    def by_height(self, piece: Piece, depth: int = MAX_HEIGHT_CUTS) -> list[Piece]:
        """Cut along steps for as long as the roofs get better by more than they cost."""
        sample = self.sample.where(piece.pixels)
        errors = sample.heights - piece.roof.heights(sample.points)
        if not depth or np.square(errors) @ sample.weights < EXPLAINED_M**2 * sample.weights.sum():
            return [piece]
        cuts = (self._halves(piece.cell, piece.pixels, *line) for line in self._steps(piece, errors))
        halves = [self.piece(*half) for half in next(filter(None, cuts), [])]
        if not halves or sum(half.roof.cost for half in halves) > piece.roof.cost + CUT_COST:
            return [piece]
        pieces = [each for half in halves for each in self.by_height(half, depth - 1)]
        if_cut = sum(each.roof.cost for each in pieces) + CUT_COST * (len(pieces) - 1)
        return pieces if if_cut < piece.roof.cost else [piece]

    def merged(self, pieces: list[Piece]) -> list[Piece]:
        """Rejoin neighbours that make a rectangle together and are alike, unless their roofs suffer."""
        for first, second in itertools.combinations(pieces, 2):
            if self._may_merge(first, second):
                cell = (
                    *map(min, first.cell[:2], second.cell[:2]),
                    *map(max, first.cell[2:], second.cell[2:]),
                )
                joined = self.piece(cell, np.concatenate([first.pixels, second.pixels]))
                if joined.roof.cost < first.roof.cost + second.roof.cost + CUT_COST:
                    return self.merged([joined, *(each for each in pieces if each not in (first, second))])
        return pieces

    def _may_merge(self, first: Piece, second: Piece) -> bool:
        shared = shared_side(first.cell, second.cell)
        if shared is None:
            return False
        across = (shared + 1) % 2
        if first.cell[across::2] != second.cell[across::2]:
            return False
        one_m, other_m = (each.roof.box[across + 2] - each.roof.box[across] for each in (first, second))
        return abs(one_m - other_m) < SAME_LENGTH_PX * self.site.pixel_m and self.are_alike(
            first, second, shared
        )

    def are_alike(
        self,
        first: Piece,
        second: Piece,
        side: int,
        height_m: float = SAME_HEIGHT_M,
        edge_m: float = SAME_EDGE_M,
    ) -> bool:
        """Equation 3: in colour, in mean height, and with no step where they meet."""
        site = self.site
        axis = side % 2
        pixels = [each.pixels[site.weights[each.pixels] > 0] for each in (first, second)]
        across = 1 - axis
        low = max(first.roof.box[across], second.roof.box[across])
        high = min(first.roof.box[across + 2], second.roof.box[across + 2])
        is_rim = np.abs(site.points[:, axis] - first.cell[side]) < 1.5 * site.pixel_m
        is_rim &= (site.points[:, across] > low) & (site.points[:, across] < high)
        rims = [each[is_rim[each]] for each in pixels]
        if not all(len(each) for each in rims):
            return False
        colour = np.abs(site.colours[pixels[0]].mean(axis=0) - site.colours[pixels[1]].mean(axis=0))
        height, edge = (
            abs(site.heights[one].mean() - site.heights[other].mean()) for one, other in (pixels, rims)
        )
        return bool((colour < SAME_COLOUR).all() and height < height_m and edge < edge_m)

    def _box(self, cell: Bounds) -> Bounds:
        """Of the footprint within the cell."""
        inner = self._lattice[_within(self._lattice, cell)]
        if not len(inner):
            return cell
        # The lattice passes over slivers along the cell's sides, and the corners then give exact places.
        rough = np.concatenate([inner.min(axis=0) - self._step / 2, inner.max(axis=0) + self._step / 2])
        exact = np.concatenate([self._corners, np.reshape(cell, (2, 2))])[:, [0, 1, 0, 1]]
        nearest = exact[np.abs(exact - rough).argmin(axis=0), range(4)]
        return tuple(np.where(np.abs(nearest - rough) <= 0.6 * self._step, nearest, rough).tolist())

    def _halves(
        self, cell: Bounds, pixels: np.ndarray, axis: int, at: float
    ) -> list[tuple[Bounds, np.ndarray]]:
        """Nothing if either would have too little to fit a roof to."""
        is_low = self.site.points[pixels, axis] < at
        low = list(cell)
        high = list(cell)
        low[axis + 2] = high[axis] = at
        halves = [(tuple(low), pixels[is_low]), (tuple(high), pixels[~is_low])]
        least = max(self._least_area_m2 / self.site.pixel_m**2, 4)
        return halves if all(np.count_nonzero(self.site.weights[each]) >= least for _, each in halves) else []

    def _outline_cells(self, cell: Bounds, pixels: np.ndarray, depth: int) -> list[tuple[Bounds, np.ndarray]]:
        inner = self._lattice[_within(self._lattice, cell)]
        if not depth or len(inner) < 4 or self._fullness(inner) >= FULL_SHARE:
            return [(cell, pixels)]
        options = []
        for axis in (0, 1):
            low = inner[:, axis].min() + self._least_width_m
            high = inner[:, axis].max() - self._least_width_m
            corners = np.unique(self._corners[_within(self._corners, grow(cell, 0.01)), axis])
            corners = corners[(corners > low) & (corners < high)]
            for at in corners[np.unique(np.rint(corners / self._step), return_index=True)[1]].tolist():
                sides = inner[inner[:, axis] < at], inner[inner[:, axis] >= at]
                shares = [self._fullness(side) for side in sides]
                largest = max(
                    len(side) * (share >= FULL_SHARE) * share**8 for side, share in zip(sides, shares)
                )
                waste = sum(len(side) / share for side, share in zip(sides, shares)) - len(inner)
                options.append((largest - waste, axis, at))
        for _, axis, at in sorted(options, reverse=True)[:3]:
            if halves := self._halves(cell, pixels, axis, at):
                return [each for half in halves for each in self._outline_cells(*half, depth - 1)]
        return [(cell, pixels)]

    def _fullness(self, points: np.ndarray) -> float:
        x, y = points.T
        return len(points) / (((x.max() - x.min()) / self._step + 1) * ((y.max() - y.min()) / self._step + 1))

    def _steps(self, piece: Piece, errors: np.ndarray) -> list[tuple[int, float]]:
        """Lines across which the roof's error jumps, strongest first. A change of colour doubles one."""
        site = self.site
        found = []
        weights = site.weights[piece.pixels]
        errors = np.clip(errors, -4, 4)
        for axis in (0, 1):
            places = site.points[piece.pixels, axis]
            bins = ((places - places.min()) / site.pixel_m).astype(np.intp)
            counts = np.bincount(bins, weights) + 1e-9
            sums = np.bincount(bins, weights * errors)
            if len(counts) < 2 * (rim := max(1, round(self._least_width_m / site.pixel_m))) + 1:
                continue
            before = np.cumsum(counts)[:-1]
            after = np.cumsum(counts[::-1])[::-1][1:]
            parting = np.abs(np.cumsum(sums)[:-1] / before - np.cumsum(sums[::-1])[::-1][1:] / after)
            well_filled = counts.max() / 3
            fullness = np.minimum(counts[1:], counts[:-1]).clip(0, well_filled) / well_filled
            jumps = np.abs(np.diff(sums / counts)) * fullness
            strength = (jumps + parting) * np.sqrt(before * after / counts.sum())
            means = [np.bincount(bins, weights * band) / counts for band in site.colours[piece.pixels].T]
            if means:
                strength *= 1 + (np.abs(np.diff(means)).max(axis=0) > SAME_COLOUR)
            strength[: rim - 1] = strength[len(strength) - rim + 1 :] = 0
            is_peak = (strength == ndimage.maximum_filter1d(strength, SUPPRESSION_PX)) & (strength > 0)
            for at in np.flatnonzero(is_peak & (np.maximum(jumps, parting) > STEP_M)):
                found.append((strength[at], axis, float(places.min() + (at + 1) * site.pixel_m)))
        return [(axis, at) for _, axis, at in sorted(found, reverse=True)]


def shared_side(first: Bounds, second: Bounds) -> int | None:
    """The side of `first` that `second` lies against."""
    for side in range(4):
        across = (side + 1) % 2
        shared_m = min(first[across + 2], second[across + 2]) - max(first[across], second[across])
        if first[side] == second[(side + 2) % 4] and shared_m > 0:
            return side
    return None


def _within(points: np.ndarray, cell: Bounds) -> np.ndarray:
    x, y = points.T
    return (x >= cell[0]) & (y >= cell[1]) & (x < cell[2]) & (y < cell[3])
