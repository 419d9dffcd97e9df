"""Footprints that lie inside another: parts of a building, or houses in a land-use area.

Only the raster can tell the two apart, so each is registered by itself first.
"""

from __future__ import annotations

import numpy as np

from ..data.result import Flag
from ..maths.geometry import shapes_of
from .contacts import INSIDE_SHARE
from .scene_results import SceneResults


def hosts_of(found: SceneResults) -> np.ndarray:
    """(block,): the footprint that each rides with, or -1 if it is no part of a building.

    A block inside a footprint goes its own way only if it is found as a building and that footprint is not.
    """
    blocks = found.blocks
    is_found = ~np.isin(found.buildings.flags, [Flag.NOT_FOUND.value, Flag.NO_DATA.value])
    hosts = np.full(len(blocks), -1)
    smallest_first = np.argsort(blocks.inventory.areas_m2[blocks.nested[:, 1]], kind="stable")
    for inner, outer in blocks.nested[smallest_first].tolist():
        block = blocks.block_of[inner]
        if hosts[block] < 0 and (is_found[outer] or not is_found[inner]) and _lies_in(block, outer, found):
            hosts[block] = outer
    while True:  # a part may have parts
        of_hosts = np.where(hosts < 0, -1, hosts[blocks.block_of[hosts]])
        if (of_hosts < 0).all():
            return hosts
        hosts = np.where(of_hosts < 0, hosts, of_hosts)


def _lies_in(block: int, footprint: int, found: SceneResults) -> bool:
    """Whether all of the block lies in the footprint's block, which must be larger."""
    outline, around = shapes_of(found.outlines.get(np.array([block, found.blocks.block_of[footprint]])))
    return around.area > outline.area and outline.intersection(around).area >= INSIDE_SHARE * outline.area
