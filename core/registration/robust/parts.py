"""Footprints that lie inside another: parts of a building, or houses in a land-use area.

Only the raster can tell the two apart, so each is registered by itself first.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...data.group import Group
from ...data.pose import Move
from ...data.result import Fit, Flag
from .blocks import INSIDE_SHARE

# A footprint around more blocks than this is land use, unless they cover this much of it.
MAX_PARTS = 2
PARTS_COVER = 0.7
SAME_SHIFT_M = 0.5


def with_parts_riding(fits: Sequence[Fit], nested: Sequence[tuple[int, int]]) -> Mapping[int, Fit]:
    """By the number of each block that is left, once parts have joined their buildings."""
    inside: dict[int, list[int]] = {}
    for inner, outer in nested:
        inside.setdefault(outer, []).append(inner)
    left = dict(enumerate(fits))
    for outer in sorted(inside, key=lambda at: fits[at].group.area_m2):  # a part may have parts
        host = left.get(outer)
        if host is None or not _is_building(host, [fits[at] for at in inside[outer]]):
            continue
        parts = [left.pop(at) for at in inside[outer] if at in left and _is_part(left[at], host)]
        riders = [each for part in parts for each in part.group.footprints]
        left[outer] = replace(host, group=Group(host.group.members, [*host.group.riders, *riders]))
    return left


def _is_building(host: Fit, inside: Sequence[Fit]) -> bool:
    cover = sum(each.group.area_m2 for each in inside) / host.group.area_m2
    return host.verdict.flag != Flag.NOT_FOUND and (len(inside) <= MAX_PARTS or cover >= PARTS_COVER)


def _is_part(inner: Fit, host: Fit) -> bool:
    """Unless it has clearly found a roof of its own elsewhere."""
    if inner.group.outline.intersection(host.group.outline).area < INSIDE_SHARE * inner.group.area_m2:
        return False
    carried = Move(host.group.pivot, host.pose).at(inner.group.pivot)
    is_elsewhere = np.hypot(*np.subtract(carried, inner.pose)[:2]) > SAME_SHIFT_M
    fits_better = (inner.score_after or 0) > (host.score_after or 0)
    return not (is_elsewhere and fits_better and not inner.verdict.flag)
