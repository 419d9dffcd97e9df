"""A bounded sample of a scene's pixels, labelled by its footprints.

Maps are incomplete, so a pixel outside all footprints is only unlabelled. Beside a footprint it is very
likely no building's. Far from any, it may well be an unmapped house's or district's, and counts for little.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..data.footprint import Footprint
from ..data.raster import Window
from ..execution.progress import Progress
from ..maths.geometry import MITRE, Bounds, oriented_rings, overlapping
from .features import FeatureSource
from .perceptron import Examples

PATCH_PX = 320  # the side of a square that examples are drawn from
MAX_PATCHES = 12  # so that learning takes no longer on a city
MAX_EXAMPLES = 80_000  # pixels, likewise
# The chance that a building's pixel is mapped falls from the first to the second, over about that distance.
NEAR_COMPLETENESS = 0.85
FAR_COMPLETENESS = 0.15
COMPLETENESS_REACH_M = 5.0
DOUBT_M = 3.0  # around a footprint that may be misplaced, nothing is learned
WALL_CLEARANCE_M = 0.001  # a cell whose centre is on a wall is as much street as roof
AROUND_M = 5.0  # of a footprint, within which the check counts false pixels
HELD_OUT_CELL_PX = 80  # larger than a house, so that a held-out roof is really unseen
HELD_OUT_EVERY = 4  # cells


@dataclass(frozen=True)
class Sample:
    examples: Examples
    is_held_out: np.ndarray  # whole cells of the scene
    is_around: np.ndarray  # in or beside a footprint, where the labels are nearly complete
    footprints: int  # that it has pixels of


def sample_of(
    source: FeatureSource,
    sure: Sequence[Footprint],
    doubtful: Sequence[Footprint],
    rng: np.random.Generator,
    progress: Progress,
) -> Sample:
    patches = _patches(sure, PATCH_PX * source.pixel_m, rng)
    boxes = [np.reshape([each.bounds for each in chosen], (-1, 4)) for chosen in (sure, doubtful)]
    parts = []
    seen: set[int] = set()
    for done, bounds in enumerate(patches):
        progress.report(done / len(patches))
        features = source.features(bounds)
        window = features.window
        near_sure, near_doubtful = (overlapping(each, window.bounds) for each in boxes)
        owners = _owners(window, sure, near_sure)
        distances_m = _distances_m(owners >= 0, window.pixel_m)
        is_usable = np.zeros(owners.shape, bool)
        is_usable[features.part] = window.valid[features.part]
        if near_doubtful:
            is_clear = _distances_m(_owners(window, doubtful, near_doubtful) >= 0, window.pixel_m) > DOUBT_M
            is_usable &= is_clear | (owners >= 0)
        seen.update(np.unique(owners[is_usable]).tolist())
        is_drawn = rng.random(owners.shape) < MAX_EXAMPLES / (len(patches) * max(is_usable.sum(), 1))
        rows, columns = np.nonzero(is_usable & is_drawn)
        cells = rows // HELD_OUT_CELL_PX + 2 * (columns // HELD_OUT_CELL_PX) + done
        parts.append((features.at(rows, columns), owners[rows, columns], distances_m[rows, columns], cells))

    inputs, owners, distances_m, cells = map(np.concatenate, zip(*parts))
    nearness = np.exp(-distances_m / COMPLETENESS_REACH_M)
    completeness = FAR_COMPLETENESS + (NEAR_COMPLETENESS - FAR_COMPLETENESS) * nearness
    examples = Examples(np.ascontiguousarray(inputs), owners >= 0, completeness.astype(np.float32))
    return Sample(examples, cells % HELD_OUT_EVERY == 0, distances_m <= AROUND_M, len(seen - {-1}))


def inside_mask(window: Window, footprint: Footprint) -> tuple[tuple[slice, slice], np.ndarray]:
    """The slices of the window around a footprint, and which of their cells lie in it, clear of its walls."""
    near, part = window.cut(footprint.bounds)
    roof = footprint.shape.buffer(-WALL_CLEARANCE_M, join_style=MITRE)
    return part, near.within(oriented_rings(roof))


def _patches(footprints: Sequence[Footprint], side_m: float, rng: np.random.Generator) -> list[Bounds]:
    """Squares that have footprints, drawn from all over the scene. The fuller ones are the more likely."""
    centres = np.array([each.centroid for each in footprints])
    corner = centres.min(axis=0) - (side_m - np.ptp(centres, axis=0) % side_m) / 2
    cells, counts = np.unique((centres - corner) // side_m, axis=0, return_counts=True)
    chosen = rng.choice(len(cells), min(len(cells), MAX_PATCHES), replace=False, p=counts / counts.sum())
    lows = corner + cells[np.sort(chosen)] * side_m
    return [tuple(each) for each in np.hstack([lows, lows + side_m]).tolist()]


def _owners(window: Window, footprints: Sequence[Footprint], chosen: Sequence[int]) -> np.ndarray:
    """For each cell, the position of the footprint that covers it, or -1."""
    owners = np.full(window.values.shape, -1, np.int32)
    for at in chosen:
        part, is_inside = inside_mask(window, footprints[at])
        owners[part][is_inside] = at
    return owners


def _distances_m(is_inside: np.ndarray, pixel_m: float) -> np.ndarray:
    return ndimage.distance_transform_edt(~is_inside) * pixel_m
