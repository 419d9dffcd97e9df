"""What a published method finds: one pose for each group, and no confidence."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.footprint import moved_geometries
from ...data.group import Group
from ...data.inventory import Inventory
from ...data.pose import Pose
from ...data.result import FLAG_TEXT, Alignment, Fits, Flag
from ...execution.spool import Spool


class Fit(NamedTuple):
    group: Group
    pose: Pose = Pose()
    flag: Flag = Flag.NONE
    score_before: float = math.nan
    score_after: float = math.nan


def alignment_of(fits: Sequence[Fit], inventory: Inventory) -> Alignment:
    """Each footprint of the inventory must be in one of the groups."""
    pivots = np.array([fit.group.pivot for fit in fits])
    poses = np.array([fit.pose for fit in fits], float)
    flags = np.array([fit.flag.value for fit in fits], FLAG_TEXT)
    groups = replace(Fits.unmoved(pivots, Flag.NONE), poses=poses, flags=flags)
    group_of = np.empty(len(inventory), np.intp)
    positions = inventory.positions_of([each.row for fit in fits for each in fit.group.footprints])
    group_of[positions] = [number for number, fit in enumerate(fits) for _ in fit.group.footprints]
    outlines = Spool(len(fits))
    outlines.put(
        np.arange(len(fits)), moved_geometries([fit.group.outline.wkb for fit in fits], pivots, poses)
    )
    scores = np.array([(fit.score_before, fit.score_after) for fit in fits])
    return Alignment(groups[group_of], group_of, groups, scores, outlines)
