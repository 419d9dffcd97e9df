"""What a raster must say about walls for the robust method to use it."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Callable, Protocol

import numpy as np

from ..data.raster import Window
from ..execution.progress import Progress
from ..fitter.roofs import Fitter
from ..maths.geometry import Bounds
from .sides import Sides

if TYPE_CHECKING:
    from .tiles import CueTiles

COARSE_PIXEL_M = 0.75  # coarser pixels are halved, since cues are read to the nearest cell
WIDE_PIXEL_M = 1.6  # about the width of a wall's peak in the score
PROFILE_STEP_M = 0.25  # across a wall: half of a usual pixel
PROFILE_MARGIN_M = 1.0  # a profile is not valid this close to either of its ends
CLEAREST_EDGE = 30.0  # which makes an edge about as telling as log odds for a whole house
WEAK_SUPPORT = 1.7  # log odds of a wall, below which the raster does not bear it out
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
    def swell_m(self) -> float:
        """How far outside its wall a roof's edge usually appears."""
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

    def roof_share(self, rings: Sequence[np.ndarray]) -> float:
        """How much of the polygon with these rings may be roof, or NaN if the raster cannot tell."""
        ...


class CueSource(Protocol):
    """A raster as evidence. It declares its own traits, so that no search asks which kind it has."""

    @property
    def name(self) -> str:
        """What messages call it."""
        ...

    @property
    def pixel_m(self) -> float: ...

    @property
    def credence(self) -> float:
        """The chance that it shows buildings where they really are."""
        ...

    @property
    def decoy_share(self) -> float:
        """Of blocks that it puts away from their district's shift, the share that a decoy has drawn there."""
        ...

    @property
    def ample_wall_m(self) -> float:
        """A block with more outer wall than this finds its roof by half of its points."""
        ...

    @property
    def warnings(self) -> Sequence[str]:
        """What the user should know if it is the leading source, in whole sentences."""
        ...

    @property
    def fitter(self) -> Fitter:
        """That marks roofs in this raster alone."""
        ...

    def cues(self, bounds: Bounds) -> Cues:
        """Cues that cover `bounds`, and whose values do not depend on what `bounds` are."""
        ...

    def coarse(self) -> CueSource:
        """The same source in cells of up to `WIDE_PIXEL_M`, for a search over a wide area."""
        ...

    def leans_m(self, tiles: CueTiles, sides: Sides, is_placed: np.ndarray, progress: Progress) -> np.ndarray:
        """(block,): how far it shows each roof from the foot of its walls, given the sides on the roofs."""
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
