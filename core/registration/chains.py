"""Footprints that lie within a gap of each other: the groups of He et al. 2023, section 2.1."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.footprint import Footprint
from ..data.group import Group
from ..data.inventory import place_order
from ..execution.progress import SILENT, Progress
from ..maths.sets import Partition, components
from .proximity import TOUCHING_M, common_walls, gaps_between, riders_with_hosts


def chain_footprints(
    footprints: Sequence[Footprint], gap_m: float, progress: Progress = SILENT
) -> list[Group]:
    """A repaired footprint links nothing: it rides with the nearest sound one, or else stands alone."""
    centroids = np.array([each.centroid for each in footprints])
    ordered = [
        footprints[at] for at in place_order(centroids, np.array([each.area_m2 for each in footprints]))
    ]
    is_sound = np.array([each.is_sound for each in ordered])
    touching = common_walls(ordered)
    shapes = [each.shape for each in ordered]
    boxes = np.array([each.bounds for each in ordered])
    gaps = gaps_between(shapes, boxes, components(len(ordered), touching), max(gap_m, TOUCHING_M), progress)
    links = gaps.pairs[is_sound[gaps.pairs].all(axis=1)]
    hosted = riders_with_hosts(is_sound, gaps)
    riders = set(hosted[:, 0].tolist())
    return [
        Group(
            [ordered[at] for at in chain if at not in riders], [ordered[at] for at in chain if at in riders]
        )
        for chain in Partition(components(len(ordered), np.concatenate([touching, links, hosted])))
    ]
