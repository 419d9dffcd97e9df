"""The best fit near where the reviewer has put a group."""

from __future__ import annotations

import numpy as np

from ..data.pose import Pose, followed_by
from ..errors import CannotFix
from ..estimate import best_pose_near
from ..evidence.cues import Cues
from ..evidence.reading import seen_shares
from .subject import Subject

REACH_M = 2.0  # no corner moves further
CUE_MARGIN_M = 3 * REACH_M  # for the profiles across the walls
MOST_POINTS = 1000  # along the walls; more place a block no better


def snap(subject: Subject, pose: Pose, cues: Cues) -> Pose:
    """The cues must cover the group at `pose`, with `CUE_MARGIN_M` to spare."""
    sides = subject.sides
    is_sampled = np.arange(len(sides)) % (len(sides.walls) // MOST_POINTS + 1) == 0
    sides = sides.regrouped(np.where(is_sampled, 0, -1)).moved(subject.pivot, np.array(pose))
    if not seen_shares(cues, sides).any():
        raise CannotFix("The raster has no data here. Move the group by hand, or reject it.")
    hull = np.array(subject.unposed.outline.convex_hull.exterior.coords)[:, :2]
    change = best_pose_near(cues, sides, subject.pivot + pose[:2], subject.placed(hull, pose), REACH_M)
    return followed_by(pose, change)
