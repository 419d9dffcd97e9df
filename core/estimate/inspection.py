"""What the raster shows at each building's own walls, once its block is in place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..evidence.cues import Cues
from ..evidence.reading import reader_at
from ..evidence.walls import Walls
from ..maths.sets import firsts_of_runs
from .district import District

# A building is missing if its walls have no more support than this, and little inside them is raised.
MISSING_SUPPORT = 1.7
MISSING_RAISED = 0.55
SEEN_AT_M = -1.0  # outside the wall: a sensor may miss its foot, and still see the roof
MIN_WALL_M = 6.0  # with less outer wall than this in view, a building takes its block's flag


@dataclass(frozen=True)
class Inspection:
    """Of a district. It is filled in a tile at a time."""

    scores: np.ndarray  # (block, 2): the mean support of its walls, before and after
    is_missing: np.ndarray  # (building,)
    is_unseen: np.ndarray  # (building,)

    @classmethod
    def blank(cls, district: District) -> Inspection:
        buildings = len(district.members.labels)
        return cls(np.zeros((len(district), 2)), np.zeros(buildings, bool), np.zeros(buildings, bool))

    def add(self, cues: Cues, given: Walls, placed: Walls) -> None:
        """The same walls, before and after."""
        read = reader_at(cues, placed)
        support = cues.support(read, *placed.normals.T)
        given_support = cues.support(reader_at(cues, given), *given.normals.T)
        starts = firsts_of_runs(placed.groups)
        totals = np.add.reduceat(
            np.column_stack([given_support, support]) * placed.lengths_m[:, None], starts
        )
        self.scores[placed.groups[starts]] = totals / np.add.reduceat(placed.lengths_m, starts)[:, None]

        def per_building(values: np.ndarray) -> np.ndarray:
            return np.bincount(placed.owners, values, len(self.is_missing))

        seen_m = placed.lengths_m * ~np.isnan(read(cues.window.values, SEEN_AT_M))
        seen = per_building(seen_m)
        is_unsupported = per_building(seen_m * support) < MISSING_SUPPORT * seen
        is_low = per_building(seen_m * cues.raised(read)) < MISSING_RAISED * seen
        self.is_missing[(seen >= MIN_WALL_M) & is_unsupported & is_low] = True
        self.is_unseen[(per_building(placed.lengths_m) >= MIN_WALL_M) & (seen == 0)] = True
