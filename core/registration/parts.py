"""Footprints that lie inside another: parts of a building, or houses in a land-use area.

Only the raster can tell the two apart, so each is registered by itself first.
"""

from __future__ import annotations

import numpy as np

from ..data.pose import displacement
from ..data.result import Flag
from ..maths.geometry import shapes_of
from .contacts import INSIDE_SHARE
from .scene_results import SceneResults

# A footprint around more blocks than this is land use, unless they cover this much of it.
MAX_PARTS = 2
PARTS_COVER = 0.7
SAME_SHIFT_M = (
    0.5  # a part that is placed this near to where its building would carry it has no roof of its own
)


def hosts_of(found: SceneResults) -> np.ndarray:
    """(block,): the block that each rides with. That is itself, unless it is a part of a building."""
    blocks = found.blocks
    inside: dict[int, list[int]] = {}
    for inner, outer in blocks.nested.tolist():
        inside.setdefault(outer, []).append(inner)
    hosts = np.arange(len(blocks))
    for outer in sorted(inside, key=lambda at: blocks.areas_m2[at]):  # a part may have parts
        if hosts[outer] != outer or not _is_building(outer, inside[outer], found):
            continue
        parts = [inner for inner in inside[outer] if hosts[inner] == inner and _is_part(inner, outer, found)]
        hosts[parts] = outer
    while (hosts[hosts] != hosts).any():
        hosts = hosts[hosts]
    return hosts


def _is_building(host: int, inside: list[int], found: SceneResults) -> bool:
    cover = found.blocks.areas_m2[inside].sum() / found.blocks.areas_m2[host]
    return found.fits.flags[host] != Flag.NOT_FOUND.value and (
        len(inside) <= MAX_PARTS or cover >= PARTS_COVER
    )


def _is_part(inner: int, host: int, found: SceneResults) -> bool:
    """Unless it has clearly found a roof of its own elsewhere."""
    outline, around = shapes_of(found.outlines.get(np.array([inner, host])))
    if outline.intersection(around).area < INSIDE_SHARE * found.blocks.areas_m2[inner]:
        return False
    fits = found.fits
    carried_m = displacement(fits.pivots[inner] - fits.pivots[host], fits.poses[host])
    is_elsewhere = np.hypot(*(carried_m - fits.poses[inner, :2])) > SAME_SHIFT_M
    own_score, host_score = np.nan_to_num(found.scores[[inner, host], 1])
    return not (is_elsewhere and own_score > host_score and fits.flags[inner] == Flag.NONE.value)
