"""What the raster shows at each building's own walls, once its block is in place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.group import Group
from ...data.pose import Pose
from ...data.result import Flag
from ...evidence.cues import Cues
from ...evidence.reading import reader_at
from ...evidence.walls import Walls

# A building is missing if its walls have no more support than this, and little inside them is raised.
MISSING_SUPPORT = 1.7
MISSING_RAISED = 0.55
MIN_WALL_M = 6.0  # with less outer wall than this in view, a building takes its block's flag


@dataclass(frozen=True)
class Inspection:
    score_before: float  # the mean support of the block's walls
    score_after: float
    flags: list[Flag]  # of each member

    @classmethod
    def of(cls, cues: Cues, block: Group, walls: Walls, before: Pose, after: Pose) -> Inspection:
        given = walls.moved(block.pivot, before)
        placed = walls.moved(block.pivot, after)
        read = reader_at(cues, placed)
        support = cues.support(read, *placed.normals.T)
        seen_m = walls.lengths_m * ~np.isnan(read(cues.window.values, -1.0))

        def per_member(values: np.ndarray) -> np.ndarray:
            return np.bincount(walls.owners, values, len(block.members))

        seen = per_member(seen_m)
        is_unsupported = per_member(seen_m * support) < MISSING_SUPPORT * seen
        is_low = per_member(seen_m * cues.raised(read)) < MISSING_RAISED * seen
        is_missing = (seen >= MIN_WALL_M) & is_unsupported & is_low
        is_unseen = (per_member(walls.lengths_m) >= MIN_WALL_M) & (seen == 0)
        return cls(
            float(
                np.average(cues.support(reader_at(cues, given), *given.normals.T), weights=walls.lengths_m)
            ),
            float(np.average(support, weights=walls.lengths_m)),
            [
                Flag.NOT_FOUND if missing else Flag.NO_DATA if unseen else Flag.NONE
                for missing, unseen in zip(is_missing, is_unseen)
            ],
        )
