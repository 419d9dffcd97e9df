"""From a group's chances to its pose: choose a place, refine it, and move only for a clear gain."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...data.group import Group
from ...data.pose import Pose
from ...data.settings import Settings
from ...data.shift_grid import ShiftGrid
from ...evidence.base import Evidence
from ...evidence.cues import Cues
from ...evidence.edge_fit import EdgeFit
from ...evidence.walls import Walls
from ...progress import Progress
from ..genetic import search_genetic
from ..pattern import search_pattern
from .belief import POSITION_NOISE_M, RIGHT_WITHIN_M, Belief
from .stretches import TURN_SPREAD_DEG

FINE_REACH_M = 1.5
COARSE_SAY = 0.6  # the coarse chances read the same walls again, so they count for less
CLEAR_TURN = 0.7  # log odds that a rotation must gain
CLEAR_NUDGE = 1.5  # log odds that a small move must gain
CLEAR_MOVE = 0.15  # what any other move must add to the chance of being right


def settle(
    group: Group, walls: Walls, belief: Belief, cues: Cues, settings: Settings, progress: Progress
) -> Pose:
    if belief.odds > 1:
        pose = refine(group, walls, belief, cues, settings, progress)
        is_clear = pose.shift_m < RIGHT_WITHIN_M
    else:  # whatever the walls would snap to, it is not this building
        pose, is_clear = belief.best(belief.prior)._replace(rotation_deg=0.0), False
    if not is_clear and belief.chance_near(pose) - belief.chance_near(Pose()) < CLEAR_MOVE:
        return Pose()
    excess = max(pose.shift_m / belief.grid.max_shift_m, 1)
    return Pose(pose.x_m / excess, pose.y_m / excess, pose.rotation_deg)


def refine(
    group: Group, walls: Walls, belief: Belief, cues: Cues, settings: Settings, progress: Progress
) -> Pose:
    """The sub-pixel pose at the best peak, with no rotation and no move at all unless they pay."""
    grid, start = belief.grid, belief.best(belief.chances)
    log_chances = COARSE_SAY * np.log(grid.blurred(belief.chances, POSITION_NOISE_M) + 1e-12)
    evidence = _Weighed(
        EdgeFit.around(cues, walls, group.pivot, start), grid, log_chances, settings.max_rotation_deg
    )
    turn_deg = min(settings.max_rotation_deg, math.degrees(FINE_REACH_M / group.radius_m))
    reach = Pose(FINE_REACH_M, FINE_REACH_M, turn_deg)
    if settings.fine_search == "genetic":
        pose = search_genetic(evidence, start, reach, np.random.default_rng(settings.seed), progress)
    else:
        pose = search_pattern(evidence, start, reach)
    simpler = [pose, pose._replace(rotation_deg=0.0), Pose()]
    allowances = [0, CLEAR_TURN, CLEAR_NUDGE if pose.shift_m < FINE_REACH_M else -np.inf]
    return simpler[np.argmax(evidence.score(np.array(simpler)) + allowances)]


@dataclass(frozen=True)
class _Weighed:
    """Fine evidence, with the coarse chances and the limit on rotation added."""

    edges: Evidence
    grid: ShiftGrid
    log_chances: np.ndarray
    max_rotation_deg: float

    def score(self, poses: np.ndarray) -> np.ndarray:
        cells = poses[:, 1::-1].T / self.grid.step_m + self.grid.radius
        coarse = ndimage.map_coordinates(self.log_chances, cells, order=1, mode="nearest")
        turns = np.abs(poses[:, 2])
        scores = self.edges.score(poses) + coarse - 0.5 * (turns / TURN_SPREAD_DEG) ** 2
        return scores - 1e6 * (turns > self.max_rotation_deg)
