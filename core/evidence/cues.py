"""What a raster must say about walls for the robust method to use it."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Callable, Protocol

import numpy as np

from ..data.raster import Window
from ..maths.geometry import Bounds

COARSE_PIXEL_M = 0.75  # coarser pixels are halved, since cues are read to the nearest cell
PROFILE_STEP_M = 0.25  # across a wall: half of a usual pixel
PROFILE_MARGIN_M = 1.0  # a profile is not valid this close to either of its ends
CLEAREST_EDGE = 30.0  # which makes an edge about as telling as log odds for a whole house
BARE_INDEX = 0.15  # of vegetation; roofs and roads stay below it
LEAFY_INDEX = 0.4  # and crowns in leaf above it

# Gives a field's values at some distance outside each wall point: one row per point, and any further
# axes for the poses being tried.
Reader = Callable[[np.ndarray, float], np.ndarray]
Terms = Iterator[tuple[str, np.ndarray]]  # each cue by name, before it is weighted
Weights = Mapping[str, float]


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

    @property
    def most_edge_noise_m(self) -> float:
        """How far this kind of raster can misplace an edge. Any more scatter is the outlines'."""
        ...

    @property
    def chance_support(self) -> float:
        """The most support that the outlines of some other place find here, on average."""
        ...

    def support(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Log odds, for a side of usual length, that a wall stands about here; 0 at a random place."""
        ...

    def profile_terms(self, read: Reader, east: np.ndarray, north: np.ndarray) -> Terms: ...

    def profile(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Log odds that the roof's edge lies just here. `read` steps outward by `PROFILE_STEP_M`."""
        ...

    def edge(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """How clear an edge along the wall is, up to `CLEAREST_EDGE`."""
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


def weighted_sum(terms: Terms, weights: Weights) -> np.ndarray:
    """It works in place, so each term must be an array of its own."""
    scaled = (np.multiply(values, weights[name], out=values) for name, values in terms)
    return reduce(operator.iadd, scaled)


def further_out(profiles: np.ndarray, metres: float) -> np.ndarray:
    """At each step of (point, step) profiles, the value that lies this much further out."""
    return np.roll(profiles, -round(metres / PROFILE_STEP_M), axis=1)
