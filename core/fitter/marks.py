"""The roofs that the fitter has marked, and what can be measured on them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..lazy import lazy
from ..maths.chances import softmax
from .crops import CELLS, Crops, Rings, rectangle

PLATEAU = 0.02  # of the best overlap. Shifts that lose about this much are about as good
SHIFT_CELLS = 12  # each way, over which the best overlap is sought
HIDDEN_CELLS = 9  # around a neighbour's cell, in which a wall may be a party wall
HIDDEN_WEIGHT = 0.05
OUTER_SHARE = 0.03  # of a roof's area, that may lie beyond each side of its rectangle


@dataclass(frozen=True, eq=False)
class Marks(Crops):
    """Maps are (crop, row, column), and every measure is (crop,)."""

    chances: np.ndarray  # that each cell is the roof's
    own: np.ndarray  # the share of each cell that the footprint covers
    others: np.ndarray  # likewise of its neighbours
    is_seen: np.ndarray  # whether a raster has data on most of the footprint

    @lazy
    def roofs(self) -> np.ndarray:
        """The chances with their edges sharpened to about a cell, as shares of each cell."""
        north, east = np.gradient(self.chances, axis=(1, 2))
        return np.clip(0.5 + (self.chances - 0.5) / np.hypot(east, north).clip(0.02) / 1.5, 0, 1)

    @property
    def areas_m2(self) -> np.ndarray:
        return self.roofs.sum(axis=(1, 2)) * self.cells_m.prod(axis=1)

    @lazy
    def agreements(self) -> np.ndarray:
        """The IoU of each footprint with its roof."""
        return overlaps(self.own, self.roofs)

    @lazy
    def blurs_m(self) -> np.ndarray:
        """How unsure the network is of the roof's edge, as a standard deviation."""
        return self._blurs_m(np.float32(1))

    @property
    def free_blurs_m(self) -> np.ndarray:
        """Likewise, but hardly counting the walls against a neighbour, which often show in no raster."""
        is_hidden = ndimage.maximum_filter(self.others > 0.5, (1, HIDDEN_CELLS, HIDDEN_CELLS))
        return self._blurs_m(np.where(is_hidden, HIDDEN_WEIGHT, 1))

    @lazy
    def perimeters_m(self) -> np.ndarray:
        """Of the footprints."""
        return self._edges_m(self.own) + 1e-6

    @lazy
    def free_walls_m(self) -> np.ndarray:
        """The part of each perimeter that no neighbour shares."""
        together_m = self._edges_m(np.minimum(self.own + self.others, 1))
        return np.maximum(
            (together_m + self.perimeters_m - self._edges_m(self.others)) / 2, 0.1 * self.perimeters_m
        )

    @property
    def overhangs_m(self) -> np.ndarray:
        """How far each roof reaches beyond its footprint's free walls, on average."""
        return np.sum(self.roofs - self.own, axis=(1, 2)) * self.cells_m.prod(axis=1) / self.free_walls_m

    @property
    def misfits_m(self) -> np.ndarray:
        """How far each roof's edge lies from its footprint's walls, either way and on average."""
        return np.abs(self.roofs - self.own).sum(axis=(1, 2)) * self.cells_m.prod(axis=1) / self.perimeters_m

    @property
    def reach_the_rim(self) -> np.ndarray:
        """Whether the roof may go on beyond its crop."""
        rims = self.chances[:, [1, -2]], self.chances[:, :, [1, -2]].swapaxes(1, 2)
        return (np.concatenate(rims, axis=1) > 0.5).sum(axis=2).max(axis=1) > 3

    @lazy
    def shifts_m(self) -> np.ndarray:
        """Complex: the middle of the shifts under which each footprint best overlaps its roof."""
        spectra = fft.rfft2(self.chances) * fft.rfft2(self.own).conj()
        steps = np.arange(-SHIFT_CELLS, SHIFT_CELLS + 1)
        shared = fft.irfft2(spectra)[:, steps][:, :, steps]
        shared /= PLATEAU * shared.max(axis=(1, 2), keepdims=True) + 1e-6
        weights = softmax(shared.reshape(len(self), -1), axis=1).reshape(shared.shape)
        along_m = weights.sum(axis=1) @ steps * self.cells_m[:, 0]
        across_m = weights.sum(axis=2) @ steps * self.cells_m[:, 1]
        return self.axes * (along_m + 1j * across_m)

    def slopes(self, maps: np.ndarray) -> np.ndarray:
        """Complex maps: the rise per metre along the crop, plus i times that across it."""
        across, along = np.gradient(ndimage.gaussian_filter(maps, (0, 0.8, 0.8)), axis=(1, 2))
        cells_m = self.cells_m.astype(np.float32)[:, :, None, None]
        return along / cells_m[:, 0] + 1j * across / cells_m[:, 1]

    def turns(self, maps: np.ndarray) -> np.ndarray:
        """In radians, within an eighth of a turn: how the edges of each map lie to its crop's axes."""
        slopes = self.slopes(maps)
        quadrupled = np.square(np.square(slopes)) / (np.abs(slopes) ** 2 + 1e-6)
        first = np.angle(quadrupled.sum(axis=(1, 2), keepdims=True))
        is_near = (quadrupled * np.exp(-1j * first)).real > 0.7 * np.abs(quadrupled)
        return np.angle(np.sum(quadrupled * is_near, axis=(1, 2))) / 4

    def rectangles(self) -> list[Rings]:
        """Around each roof, along its own edges."""
        cells = (np.arange(CELLS) + 0.5 + 1j * (np.arange(CELLS)[:, None] + 0.5)).reshape(1, -1)
        axes = self.axes * np.exp(1j * self.turns(self.chances))
        found: list[Rings] = []
        for points, chances, axis in zip(self.to_frame(cells), self.chances, axes):
            marked = points[chances.ravel() >= min(0.5, chances.max())]
            local = (marked - marked[0]) / axis
            low, high = np.quantile([local.real, local.imag], [OUTER_SHARE, 1 - OUTER_SHARE], axis=1) @ (
                1,
                1j,
            )
            size = (high - low) / (1 - 2 * OUTER_SHARE) + (0.3 + 0.3j)
            found.append([rectangle(marked[0] + axis * (low + high) / 2, axis, size)])
        return found

    def _blurs_m(self, weights: np.ndarray | np.floating) -> np.ndarray:
        doubt_m2 = np.sum(weights * self.chances * (1 - self.chances), axis=(1, 2)) * self.cells_m.prod(
            axis=1
        )
        return np.sqrt(np.pi) * doubt_m2 / (self._edges_m(self.own, weights) + 1e-6)

    def _edges_m(self, maps: np.ndarray, weights: np.ndarray | np.floating | int = 1) -> np.ndarray:
        across, along = np.gradient(maps, axis=(1, 2))
        lengths_m = np.hypot(along * self.cells_m[:, 1:, None], across * self.cells_m[:, :1, None])
        return np.sum(weights * lengths_m, axis=(1, 2))


def overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The IoU of two (..., row, column) maps of shares."""
    shared = np.minimum(first, second).sum(axis=(-2, -1))
    return shared / (np.maximum(first, second).sum(axis=(-2, -1)) + 1e-6)
