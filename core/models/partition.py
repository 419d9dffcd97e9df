"""Dividing footprints among the planes of their roofs.

Straight cuts divide a footprint again and again, along its walls or where two planes meet. Each cell takes
the plane that fits it best, and a cut stays only if it is worth its cost. The cells of many roofs are cut
together, a level at a time.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..maths.geometry import Bounds, corners_of
from ..maths.sets import starts_of, summing
from .facets import Corners, clipped
from .planes import with_ones
from .sample import OUTLIER_M, Sample

MAX_DEPTH = 9  # of cuts within cuts
CUT_COST = 1.5  # in squared metres of error, over whole measurements
CUT_SHARE = 0.004  # or of what the best single plane leaves, so that a large roof gets no confetti
RIDGE_SHARE = 0.4  # of that cost, for a cut along which two planes meet, since it needs no wall
HOPE = 1.5  # a cell is tried only if its pixels, each on its own best plane, would gain this many cuts
MIN_CELL = 1.5  # measurements
MIN_WIDTH_M = 0.8  # between the outermost pixels of a cell; a narrower one is a wall that pixels have caught
GATHER = 0.3  # the worth of regret that a cut gathers on one side, against that of a direct gain
RIDGE_PLANES = 4  # of a cell, between which ridges are tried
MERIT_DECIMALS = 7  # so that rounding does not choose between equal cuts
_PAIRS = np.array(list(itertools.combinations(range(RIDGE_PLANES), 2)))
_WEIGHT = -2  # this and the next are the columns that follow a pixel's costs
_REGRET = -1


class Undivided(NamedTuple):
    sample: Sample
    planes: np.ndarray  # (plane, 3)
    box: Bounds  # around the building


class Cell(NamedTuple):
    corners: Corners
    pixels: np.ndarray  # positions in its roof's sample
    plane: int


class _Level(NamedTuple):
    """The cells at one depth. The next has two for each that is cut: ahead of its line, and behind."""

    pixels: np.ndarray  # cell after cell
    ends: np.ndarray  # (cell,): of its pixels
    planes: np.ndarray  # (cell,): the best
    costs: np.ndarray  # (cell,): on that plane
    cut: np.ndarray  # the positions of those that are cut
    cut_costs: np.ndarray  # (cut,)
    lines: np.ndarray  # (cut, 3)


class _Cells:
    """Some cells that may be cut, with the (pixel, column) values of their pixels, cell after cell."""

    def __init__(self, counts: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
        self.counts = counts
        self.starts = starts_of(counts)
        self.places = places  # (pixel, 3): x, y and 1
        self.values = values
        self._summing = summing(self.starts, np.ones(len(values)))
        self.totals = self._summing @ values

    def sums(self, weights: np.ndarray) -> np.ndarray:
        """(cell, column), under (pixel,) weights."""
        self._summing.data[:] = weights
        return self._summing @ self.values

    def are_ahead(self, lines: np.ndarray) -> np.ndarray:
        """(pixel,): of its cell's own of (cell, 3) lines."""
        return np.einsum("pi,pi->p", lines.repeat(self.counts, axis=0), self.places) >= 0


def divided(roofs: Sequence[Undivided], dearness: float) -> list[list[Cell]]:
    """For each, the cheapest division that is found."""
    levels = list(_levels([each.sample for each in roofs], [each.planes for each in roofs], dearness))
    children = _kept_cuts(levels)
    firsts = [0, *levels[0].ends.tolist()]

    def cells(corners: Corners, depth: int, at: int, first_pixel: int) -> list[Cell]:
        level = levels[depth]
        if (cut := children[depth].get(at)) is None:
            pixels = level.pixels[level.ends[at - 1] if at else 0 : level.ends[at]]
            return [Cell(corners, pixels - first_pixel, int(level.planes[at]))]
        line = level.lines[cut]
        ahead = cells(clipped(corners, line.tolist()), depth + 1, 2 * cut, first_pixel)
        return ahead + cells(clipped(corners, (-line).tolist()), depth + 1, 2 * cut + 1, first_pixel)

    boxes = ([(x, y) for x, y in corners_of(each.box).tolist()] for each in roofs)
    return [cells(corners, 0, at, firsts[at]) for at, corners in enumerate(boxes)]


def _levels(samples: Sequence[Sample], planes: Sequence[np.ndarray], dearness: float) -> Iterator[_Level]:
    most = max(RIDGE_PLANES, *map(len, planes))
    all_planes = np.array([each[np.arange(most) % len(each)] for each in planes])  # a repeat is never chosen
    places = with_ones(np.concatenate([each.points for each in samples]))
    values = np.concatenate([_pixel_values(*each, most) for each in zip(samples, planes)])
    favourites = values[:, :_WEIGHT].argmin(axis=1)
    least_costs = values[np.arange(len(values)), favourites]
    ranks = np.argsort(np.argsort(places[:, :2], axis=0), axis=0)

    pixels = np.arange(len(values))
    counts = np.array([len(each.heights) for each in samples])
    roofs = np.arange(len(samples))
    for depth in range(MAX_DEPTH + 1):
        totals = (summing(starts_of(counts), np.ones(len(pixels))) @ values.take(pixels, axis=0))[:, :_WEIGHT]
        best = totals.argmin(axis=1)
        costs = totals.min(axis=1)
        if not depth:
            cut_costs = dearness * np.maximum(CUT_COST, CUT_SHARE * costs)
        regrets = values[pixels, best.repeat(counts)] - least_costs[pixels]
        values[pixels, _REGRET] = regrets
        is_hopeful = np.add.reduceat(regrets, starts_of(counts)) >= HOPE * cut_costs[roofs]
        level = _Level(pixels, np.cumsum(counts), best, costs, roofs[:0], costs[:0], places[:0])
        if depth == MAX_DEPTH or not is_hopeful.any():
            yield level
            return

        pixels = pixels[is_hopeful.repeat(counts)]
        roofs = roofs[is_hopeful]
        cells = _Cells(counts[is_hopeful], places.take(pixels, axis=0), values.take(pixels, axis=0))
        options = [_best_steps(cells, axis, ranks[pixels, axis]) for axis in (0, 1)]
        options.append(_best_ridges(cells, all_planes[roofs], favourites[pixels]))
        prices = np.outer([1, 1, RIDGE_SHARE], cut_costs[roofs])
        merits = np.array([merit for merit, _ in options]) + prices
        chosen = merits.argmin(axis=0), np.arange(len(roofs))
        lines = np.array([line for _, line in options])[chosen]
        is_cut = np.isfinite(merits[chosen])
        yield level._replace(
            cut=np.flatnonzero(is_hopeful)[is_cut], cut_costs=prices[chosen][is_cut], lines=lines[is_cut]
        )
        if not is_cut.any():
            return

        halves = 2 * (np.cumsum(is_cut) - 1).repeat(cells.counts) + ~cells.are_ahead(lines)
        is_kept = is_cut.repeat(cells.counts)
        pixels = pixels[is_kept][np.argsort(halves[is_kept], kind="stable")]
        counts = np.bincount(halves[is_kept])
        roofs = roofs[is_cut].repeat(2)


def _pixel_values(sample: Sample, planes: np.ndarray, count: int) -> np.ndarray:
    """(pixel, column): its cost on each of `count` planes, its weight, and room for its regret."""
    squares = np.square(with_ones(sample.points) @ planes.T - sample.heights[:, None])
    costs = np.minimum(squares, OUTLIER_M**2) * sample.weights[:, None]
    return np.column_stack([costs[:, np.arange(count) % len(planes)], sample.weights, sample.weights])


def _merits(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Of cuts, from (column, ...) sums on one side and in all. Less is better; infinite is impossible."""
    rest = whole - part
    merits = part[:_WEIGHT].min(axis=0) + rest[:_WEIGHT].min(axis=0)
    # A dormer gains from no single cut, so one that gathers the regret on one side counts as well.
    merits -= GATHER * np.abs(part[_REGRET] - part[_WEIGHT] / whole[_WEIGHT] * whole[_REGRET])
    merits[np.minimum(part[_WEIGHT], rest[_WEIGHT]) < MIN_CELL] = np.inf
    return merits.round(MERIT_DECIMALS)


def _best_steps(cells: _Cells, axis: int, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The merits and (cell, 3) lines of the best cuts across an axis, given the pixels' order on it."""
    counts = cells.counts
    starts = cells.starts
    owners = np.repeat(np.arange(len(counts)), counts)
    order = np.argsort(owners * (ranks.max() + 1) + ranks)
    running = cells.values.take(order, axis=0)
    running[starts[1:]] -= cells.totals[:-1]  # so that each cell's sums start afresh
    running = np.ascontiguousarray(running.T)
    merits = _merits(np.cumsum(running, axis=1, out=running), cells.totals.T.repeat(counts, axis=1))

    places = cells.places[order, axis]
    following = np.roll(places, -1)
    is_wide = (places > places[starts][owners] + MIN_WIDTH_M) & (
        places < places[starts + counts - 1][owners] - MIN_WIDTH_M
    )
    merits[~is_wide | (following - places <= 1e-4)] = np.inf
    least = np.minimum.reduceat(merits, starts)
    winners = np.flatnonzero(merits == least[owners])
    best = winners[np.searchsorted(winners, starts)]
    lines = np.zeros((len(counts), 3))
    lines[:, axis] = 1
    lines[:, 2] = -(places[best] + following[best]) / 2
    return least, lines


def _best_ridges(cells: _Cells, planes: np.ndarray, favourites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Likewise along which two of its (cell, plane, 3) planes meet, given each pixel's best plane."""
    count, most, _ = planes.shape
    each = np.arange(count)
    codes = np.repeat(each * most, cells.counts) + favourites
    votes = np.bincount(codes, cells.values[:, _WEIGHT], count * most).reshape(count, most)
    leading = np.argsort(-votes, axis=1, kind="stable")[:, :RIDGE_PLANES].T
    lines = planes[each, leading[_PAIRS[:, 0]]] - planes[each, leading[_PAIRS[:, 1]]]  # (pair, cell, 3)
    ahead = np.array([cells.sums(cells.are_ahead(line)).T for line in lines])
    merits = _merits(ahead.swapaxes(0, 1), cells.totals.T[:, None])
    merits[votes[each, leading[_PAIRS[:, 1]]] < MIN_CELL] = np.inf
    return merits.min(axis=0), lines[merits.argmin(axis=0), each]


def _kept_cuts(levels: Sequence[_Level]) -> list[dict[int, int]]:
    """For each level, the cells that cost less in halves than whole, with the positions of their cuts."""
    kept: list[dict[int, int]] = []
    below = np.empty(0)
    for level in reversed(levels):
        if_cut = below[0::2] + below[1::2] + level.cut_costs
        worth = np.flatnonzero(if_cut < level.costs[level.cut])
        kept.insert(0, dict(zip(level.cut[worth].tolist(), worth.tolist())))
        below = level.costs.copy()
        below[level.cut[worth]] = if_cut[worth]
    return kept
