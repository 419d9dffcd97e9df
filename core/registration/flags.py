"""Flags that follow from geometry alone, whichever method moved it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely.wkb
from shapely.prepared import prep

from ..data import wkb
from ..data.footprint import Footprint
from ..data.pose import displacement
from ..data.result import Fit, Flag
from ..geometry import Index, Shape
from ..progress import Progress

# A new overlap counts when it covers this much of the smaller footprint; less is drawing error.
OVERLAP_SHARE = 0.05


def flag_buildings(fits: Sequence[Fit], extent: Shape, progress: Progress) -> list[Fit]:
    """Flag what is broken, ends off the raster or newly overlaps a footprint of another group."""
    placed = [(number, each) for number, fit in enumerate(fits) for each in fit.group.footprints]
    shapes = moved_shapes(fits, placed)
    overlapping = _new_overlaps(placed, shapes, progress)
    raster = prep(extent)
    verdicts = [dict(fit.own_verdicts) for fit in fits]
    for at, (number, footprint) in enumerate(placed):
        verdict = fits[number].verdict_of(footprint)
        if not footprint.is_sound:
            flag = Flag.INVALID
        elif not raster.intersects(shapes[at]):
            flag = Flag.OUTSIDE
        elif at in overlapping and verdict.flag in (Flag.NONE, Flag.AMBIGUOUS):
            flag = Flag.OVERLAP
        else:
            continue
        verdicts[number][footprint.row] = replace(verdict, flag=flag)
    return [_with_group_flag(replace(fit, own_verdicts=own)) for fit, own in zip(fits, verdicts)]


def moved_shapes(fits: Sequence[Fit], placed: Sequence[tuple[int, Footprint]]) -> list[Shape]:
    numbers = [number for number, _ in placed]
    pivots = np.array([fit.group.pivot for fit in fits])[numbers]
    poses = np.array([fit.pose for fit in fits])[numbers]
    moved = wkb.transform_all(
        [footprint.shape.wkb for _, footprint in placed],
        lambda points, owner: points + displacement(points - pivots[owner], poses[owner]),
    )
    return [shapely.wkb.loads(each) for each in moved]


def _new_overlaps(
    placed: Sequence[tuple[int, Footprint]], shapes: Sequence[Shape], progress: Progress
) -> set[int]:
    index, found = Index(shapes), set()
    for first, (number, footprint) in enumerate(placed):
        if first % 200 == 0:
            progress.report(first / len(placed))
        for second in index.touching_box_of(shapes[first]):
            other_number, other = placed[second]
            if other_number <= number or not (footprint.is_sound and other.is_sound):
                continue
            if not shapes[first].intersects(shapes[second]):
                continue
            after = shapes[first].buffer(0).intersection(shapes[second].buffer(0)).area
            before = footprint.shape.intersection(other.shape).area
            if after - before > OVERLAP_SHARE * min(footprint.area_m2, other.area_m2):
                found |= {first, second}
    return found


def _with_group_flag(fit: Fit) -> Fit:
    """An overlap is the whole group's concern, since only moving the group can mend it."""
    if fit.verdict.flag != Flag.NONE or all(own.flag != Flag.OVERLAP for own in fit.own_verdicts.values()):
        return fit
    own = {each.row: fit.verdict_of(each) for each in fit.group.footprints}
    return replace(fit, verdict=replace(fit.verdict, flag=Flag.OVERLAP), own_verdicts=own)
