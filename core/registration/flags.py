"""Flags that follow from geometry alone, whichever method moved it."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..data.footprint import Footprint, moved_shapes
from ..data.frame import Projection
from ..data.inventory import Inventory
from ..data.pose import moved_bounds
from ..data.result import OVERLAP_M2, Fits, Flag
from ..execution.batches import OnDemand, batches
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..execution.tiles import neighbourhoods
from ..maths.geometry import Shape, box_pairs, boxes_in
from ..maths.sets import Partition
from ..rasters.scene import Scene

AROUND_SHARE = 1 / 3  # a footprint that lay mostly in one this much larger, such as land use, is part of it
ON_RASTER_SHARE = 0.5  # of a footprint; with less there, the raster cannot place it
BOXES_AT_ONCE = 50_000  # bounds memory


def building_flags(fits: Fits, scene: Scene, runner: Runner, progress: Progress) -> np.ndarray:
    """Their own flags, and those of what is broken, ends mostly off the raster or newly overlaps another."""
    inventory = scene.inventory
    parts = batches(len(fits), BOXES_AT_ONCE)
    boxes = np.concatenate(
        [moved_bounds(inventory.bounds[at], fits.pivots[at], fits.poses[at]) for at in parts]
    )
    tiles = neighbourhoods(boxes, 0)
    jobs = OnDemand[Any](lambda tile: (inventory[tile], fits[tile], boxes[tile]), tiles)
    flags = fits.flags.copy()
    yields_to_overlap = np.isin(flags, [Flag.NONE.value, Flag.AMBIGUOUS.value])
    work = partial(_outside_and_overlapping, scene.projection, scene.extent)
    for tile, (is_outside, is_overlapping) in zip(tiles, runner.results(work, jobs, progress)):
        flags[tile[is_overlapping & yields_to_overlap[tile]]] = Flag.OVERLAP.value
        flags[tile[is_outside]] = Flag.OUTSIDE.value
    flags[~inventory.is_sound] = Flag.INVALID.value
    return flags


def flags_of_wholes(own_flags: np.ndarray, member_flags: np.ndarray, wholes: Partition) -> np.ndarray:
    """A block or a group shows a flag that all its buildings share, else its own, else any overlap."""
    firsts = member_flags[wholes.firsts]
    is_shared = wholes.reduced(np.logical_and, member_flags == firsts[wholes.labels])
    has_overlap = wholes.reduced(np.logical_or, member_flags == Flag.OVERLAP.value)
    flags = np.where(has_overlap & (own_flags == Flag.NONE.value), Flag.OVERLAP.value, own_flags)
    return np.where(is_shared, firsts, flags)


def _outside_and_overlapping(
    projection: Projection, extent: Shape, job: tuple[Inventory, Fits, np.ndarray], progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each footprint is so. Shapes are built only where their moved bounds leave it open."""
    inventory, fits, boxes = job
    is_within, is_at_rim = boxes_in(extent, boxes)
    pairs = box_pairs(boxes)
    move_apart = (fits.poses[pairs[:, 0]] != fits.poses[pairs[:, 1]]).any(axis=1)
    pairs = pairs[move_apart & inventory.is_sound[pairs].all(axis=1)]

    needed = np.union1d(pairs, np.flatnonzero(is_at_rim))
    given = dict(zip(needed.tolist(), inventory[needed].footprints(projection)))
    geometries = [each.geometry for each in given.values()]
    moved = dict(zip(given, moved_shapes(geometries, fits.pivots[needed], fits.poses[needed])))

    is_outside = ~is_within
    for at in np.flatnonzero(is_at_rim).tolist():
        is_outside[at] = extent.intersection(moved[at]).area < ON_RASTER_SHARE * given[at].area_m2
    is_overlapping = np.zeros(len(inventory), bool)
    for one, other in pairs.tolist():
        progress.check()
        if newly_overlap(given[one], given[other], moved[one], moved[other]):
            is_overlapping[[one, other]] = True
    return is_outside, is_overlapping


def newly_overlap(one: Footprint, other: Footprint, one_moved: Shape, other_moved: Shape) -> bool:
    after_m2 = one_moved.intersection(other_moved).area if one_moved.intersects(other_moved) else 0.0
    if after_m2 <= OVERLAP_M2:
        return False
    before_m2 = one.shape.intersection(other.shape).area
    smaller_m2, larger_m2 = sorted([one.area_m2, other.area_m2])
    is_around = before_m2 > smaller_m2 / 2 and smaller_m2 < AROUND_SHARE * larger_m2
    return after_m2 - before_m2 > OVERLAP_M2 and not is_around
