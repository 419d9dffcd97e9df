"""Ground elevation and height bounds per local area (He et al. 2023, section 2.3.2)."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np

from ...rasters.surface import Surface

AREA_SIDE_M = 1000.0  # the paper takes the ground to be level within about 1 km²
GROUND_BIN_M = 3.0  # of the histogram of elevations
GROUND_SHARE = 0.7  # a lower bar this full, against the fullest, is ground under vegetation
LOWEST_M = -10.0  # keeps pits from flattening the normalised heights
HIGHEST_M = 40.0  # and towers
RARE_SHARE = 0.01  # negative heights this rare, against the commonest, are noise


@dataclass(frozen=True)
class HeightRange:
    ground_m: float
    lowest_m: float  # this and `highest_m` count from the ground
    highest_m: float

    @classmethod
    def of(cls, elevations: np.ndarray) -> HeightRange:
        if not elevations.size:
            return cls(0.0, LOWEST_M, HIGHEST_M)
        ground = ground_elevation(elevations)
        lowest = lower_bound(elevations - ground)
        return cls(ground, lowest, float(np.clip(elevations.max() - ground, lowest + 1, HIGHEST_M)))


def ground_elevation(elevations: np.ndarray) -> float:
    """The centre of the fullest bar, or of the second fullest if that is lower and nearly as full."""
    bottom = float(elevations.min())
    counts = np.bincount(((elevations - bottom) / GROUND_BIN_M).astype(np.intp), minlength=2)
    fullest, second = np.argsort(-counts, kind="stable")[:2]
    is_ground = second < fullest and counts[second] >= GROUND_SHARE * counts[fullest]
    return bottom + (int(second if is_ground else fullest) + 0.5) * GROUND_BIN_M


def lower_bound(heights: np.ndarray) -> float:
    """The foot of the lowest 1 m bar below the ground that is not rare."""
    counts, edges = np.histogram(np.maximum(heights[heights < 0], LOWEST_M), np.arange(LOWEST_M, 1))
    return float(edges[np.argmax(counts >= RARE_SHARE * counts.max())]) if counts.any() else 0.0


class Areas:
    """The raster cut into equal areas of about 1 km², each measured when first asked for."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._corner, far = np.reshape(surface.extent.bounds, (2, 2))
        self._count = np.maximum(np.round((far - self._corner) / AREA_SIDE_M), 1)
        self._size = (far - self._corner) / self._count
        self._known: dict[tuple[float, ...], HeightRange] = {}
        self._lock = threading.Lock()

    def at(self, point: np.ndarray) -> HeightRange:
        cell = np.clip((point - self._corner) // self._size, 0, self._count - 1)
        with self._lock:
            if tuple(cell) not in self._known:
                low = self._corner + cell * self._size
                window = self._surface.window((*low, *(low + self._size)))
                self._known[tuple(cell)] = HeightRange.of(window.values[window.valid])
            return self._known[tuple(cell)]
