"""Flags that follow from geometry alone, whichever method moved it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import shapely.wkb

from ..data import wkb
from ..data.footprint import Footprint
from ..data.pose import displacement
from ..data.result import Fit, Flag
from ..geometry import Shape, box_pairs, contains_points
from ..progress import Progress

# A new overlap counts when it covers this much of the smaller footprint; less is drawing error.
OVERLAP_SHARE = 0.05


def flag_buildings(fits: Sequence[Fit], extent: Shape, progress: Progress) -> list[Fit]:
    """Flag what is broken, ends off the raster or newly overlaps a footprint of another group."""
    placed = [(number, each) for number, fit in enumerate(fits) for each in fit.group.footprints]
    numbers = np.array([number for number, _ in placed])
    pivots, poses = (
        np.array([fit.group.pivot for fit in fits])[numbers],
        np.array([fit.pose for fit in fits])[numbers],
    )
    corners = np.array([each.bounds for _, each in placed])[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
    corners += displacement(corners - pivots[:, None], poses[:, None])

    @cache
    def moved(at: int) -> Shape:
        return moved_shape(placed[at][1], pivots[at], poses[at])

    overlapping: set[int] = set()
    pairs = box_pairs(np.hstack([corners.min(axis=1), corners.max(axis=1)]))
    pairs = pairs[(poses[pairs[:, 0]] != poses[pairs[:, 1]]).any(axis=1)].tolist()
    for done, (first, second) in enumerate(pairs):
        progress.report(done / len(pairs))
        if _newly_overlap(placed[first][1], placed[second][1], moved(first), moved(second)):
            overlapping |= {first, second}

    is_inside = contains_points(extent, corners.reshape(-1, 2)).reshape(-1, 4).min(axis=1)
    verdicts = [dict(fit.own_verdicts) for fit in fits]
    for at, (number, footprint) in enumerate(placed):
        verdict = fits[number].verdict_of(footprint)
        if not footprint.is_sound:
            flag = Flag.INVALID
        elif not is_inside[at] and not extent.intersects(moved(at)):
            flag = Flag.OUTSIDE
        elif at in overlapping and verdict.flag in (Flag.NONE, Flag.AMBIGUOUS):
            flag = Flag.OVERLAP
        else:
            continue
        verdicts[number][footprint.row] = replace(verdict, flag=flag)
    return [_with_group_flag(replace(fit, own_verdicts=own)) for fit, own in zip(fits, verdicts)]


def moved_shape(footprint: Footprint, pivot: np.ndarray, pose: np.ndarray) -> Shape:
    (moved,) = wkb.transform_all([footprint.shape.wkb], lambda xy, _: xy + displacement(xy - pivot, pose))
    return shapely.wkb.loads(moved)


def _newly_overlap(one: Footprint, other: Footprint, one_moved: Shape, other_moved: Shape) -> bool:
    if not (one.is_sound and other.is_sound and one_moved.intersects(other_moved)):
        return False
    after = one_moved.buffer(0).intersection(other_moved.buffer(0)).area  # rounding can break a ring
    return after - one.shape.intersection(other.shape).area > OVERLAP_SHARE * min(one.area_m2, other.area_m2)


def _with_group_flag(fit: Fit) -> Fit:
    """A group shows an overlap of any member, and a flag that all its members share."""
    own = {each.row: fit.verdict_of(each) for each in fit.group.footprints}
    flags = {verdict.flag for verdict in own.values()}
    if len(flags) == 1:
        flag = flags.pop()
    else:
        flag = fit.verdict.flag or (Flag.OVERLAP if Flag.OVERLAP in flags else Flag.NONE)
    return replace(fit, verdict=replace(fit.verdict, flag=flag), own_verdicts=own)
