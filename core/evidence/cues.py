"""What a raster must say about walls for the robust method to use it."""

from __future__ import annotations

from functools import lru_cache
from typing import Callable, Protocol

import numpy as np

from ..data.raster import Window
from ..geometry import Bounds

COARSE_PIXEL_M = 0.75  # coarser pixels are halved, since cues are read to the nearest cell
REMEMBERED_TILES = 4
BARE_INDEX, LEAFY_INDEX = 0.15, 0.4

# Gives a field's values at some distance outside each wall point: one row per point, and any further
# axes for the poses being tried.
Reader = Callable[[np.ndarray, float], np.ndarray]


class Cues(Protocol):
    """Fields derived from one window of a raster. `east` and `north` are the walls' outward normals."""

    @property
    def window(self) -> Window:
        """The grid that the fields share, with NaN where the raster says nothing."""
        ...

    @property
    def swell_m(self) -> tuple[float, float]:
        """How far outside its wall a roof's edge usually appears, and by how much that varies."""
        ...

    def support(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Log odds, per unit of weight, that a wall stands here; about 0 at a random place."""
        ...

    def edge(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Like `support`, but peaking sharply at the roof's very edge."""
        ...

    def raised(self, read: Reader) -> np.ndarray:
        """0 where there is plainly no building inside the wall, up to 1 where there may be one."""
        ...


class CueSource(Protocol):
    @property
    def pixel_m(self) -> float: ...

    def cues(self, bounds: Bounds) -> Cues:
        """Cues that cover `bounds`, and whose values do not depend on what `bounds` are."""
        ...


def greenness(vegetation_index: np.ndarray) -> np.ndarray:
    """0 for roofs and roads, up to 1 for leaves."""
    return np.clip((vegetation_index - BARE_INDEX) / (LEAFY_INDEX - BARE_INDEX), 0, 1)


class Remembered:
    """Keeps the latest cues, which spares a small scene from deriving them again in its second pass."""

    def __init__(self, source: CueSource) -> None:
        self._source, self.pixel_m = source, source.pixel_m
        self._cues = lru_cache(REMEMBERED_TILES)(source.cues)

    def cues(self, bounds: Bounds) -> Cues:
        return self._cues(bounds)

    def __reduce__(self) -> tuple:
        return Remembered, (self._source,)
