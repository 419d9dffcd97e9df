"""Flags that follow from geometry alone, whichever method moved it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Callable

import numpy as np

from ..data.footprint import Footprint, moved_shape
from ..data.pose import displacement
from ..data.result import Fit, Flag, whole_moves
from ..execution.progress import Progress
from ..maths.geometry import BOX_CORNERS, Shape, box_pairs, contains_points

OVERLAP_M2 = 0.98  # of new overlap: a square metre, less what reprojecting may add
AROUND_SHARE = 1 / 3  # a footprint that lay mostly in one this much larger, such as land use, is part of it
ON_RASTER_SHARE = 0.5


def flag_buildings(fits: Sequence[Fit], extent: Shape, progress: Progress) -> list[Fit]:
    """Flag what is broken, ends mostly off the raster or newly overlaps another footprint."""
    owners = [number for number, fit in enumerate(fits) for _ in fit.group.footprints]
    footprints = [each for fit in fits for each in fit.group.footprints]
    pivots, poses = whole_moves([(fits[number], each) for number, each in zip(owners, footprints)])
    corners = moved_corners(np.array([each.bounds for each in footprints]), pivots, poses)

    @cache
    def moved(at: int) -> Shape:
        return moved_shape(footprints[at].shape, pivots[at], poses[at])

    pairs = meeting_pairs(corners)
    pairs = pairs[(poses[pairs[:, 0]] != poses[pairs[:, 1]]).any(axis=1)]
    overlapping = _overlapping(footprints, pairs, moved, progress)
    is_inside = contains_points(extent, corners.reshape(-1, 2)).reshape(-1, 4).min(axis=1)
    verdicts = [dict(fit.own_verdicts) for fit in fits]
    for at, (number, footprint) in enumerate(zip(owners, footprints)):
        verdict = fits[number].verdict_of(footprint)
        if not footprint.is_sound:
            flag = Flag.INVALID
        elif not is_inside[at] and extent.intersection(moved(at)).area < ON_RASTER_SHARE * footprint.area_m2:
            flag = Flag.OUTSIDE
        elif at in overlapping and verdict.flag in (Flag.NONE, Flag.AMBIGUOUS):
            flag = Flag.OVERLAP
        else:
            continue
        verdicts[number][footprint.row] = replace(verdict, flag=flag)
    return [_with_group_flag(replace(fit, own_verdicts=own)) for fit, own in zip(fits, verdicts)]


def moved_corners(boxes: np.ndarray, pivots: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """(n, 4, 2): the corners of (n, 4) bounds, each under its own pose."""
    corners = boxes[:, BOX_CORNERS]
    return corners + displacement(corners - pivots[:, None], poses[:, None])


def meeting_pairs(corners: np.ndarray) -> np.ndarray:
    """(n, 2) positions of the things whose (thing, 4, 2) corners have bounds that meet."""
    return box_pairs(np.hstack([corners.min(axis=1), corners.max(axis=1)]))


def _overlapping(
    footprints: Sequence[Footprint], pairs: np.ndarray, moved: Callable[[int], Shape], progress: Progress
) -> set[int]:
    found: set[int] = set()
    for done, (first, second) in enumerate(pairs.tolist()):
        progress.report(done / len(pairs))
        one = footprints[first]
        other = footprints[second]
        if one.is_sound and other.is_sound and newly_overlap(one, other, moved(first), moved(second)):
            found |= {first, second}
    return found


def newly_overlap(one: Footprint, other: Footprint, one_moved: Shape, other_moved: Shape) -> bool:
    after_m2 = one_moved.intersection(other_moved).area if one_moved.intersects(other_moved) else 0.0
    if after_m2 <= OVERLAP_M2:
        return False
    before_m2 = one.shape.intersection(other.shape).area
    smaller_m2, larger_m2 = sorted([one.area_m2, other.area_m2])
    is_around = before_m2 > smaller_m2 / 2 and smaller_m2 < AROUND_SHARE * larger_m2
    return after_m2 - before_m2 > OVERLAP_M2 and not is_around


def _with_group_flag(fit: Fit) -> Fit:
    """A group shows an overlap of any member, and a flag that all its members share."""
    own = {each.row: fit.verdict_of(each) for each in fit.group.footprints}
    flags = {verdict.flag for verdict in own.values()}
    if len(flags) == 1:
        flag = flags.pop()
    else:
        flag = fit.verdict.flag or (Flag.OVERLAP if Flag.OVERLAP in flags else Flag.NONE)
    return replace(fit, verdict=replace(fit.verdict, flag=flag), own_verdicts=own)
