"""The best fit near where the reviewer has put a group."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.pose import Pose, displacement, followed_by
from ..data.shift_grid import ShiftGrid
from ..errors import CannotFix
from ..estimate.survey import seen_shares
from ..evidence.cues import Cues
from ..evidence.edge_fit import EdgeFit
from ..evidence.shift_scores import shift_scores
from ..evidence.sides import Sides
from ..registration.pattern import search_pattern
from .subject import Subject

REACH_M = 2.0  # no corner moves further
CUE_MARGIN_M = 3 * REACH_M  # for the profiles across the walls
FINE_REACH = Pose(1.0, 1.0, 2.0)  # around the best whole shift
MOST_POINTS = 1000  # along the walls; more place a block no better
CLEAR_TURN = 0.7  # log odds that a rotation must gain


def snap(subject: Subject, pose: Pose, cues: Cues) -> Pose:
    """The cues must cover the group at `pose`, with `CUE_MARGIN_M` to spare."""
    sampled = np.arange(0, len(subject.walls), len(subject.walls) // MOST_POINTS + 1)
    walls = subject.walls[sampled].moved(subject.pivot, pose)
    sides = Sides(walls, np.zeros(len(walls), np.intp))
    if not seen_shares(cues, sides).any():
        raise CannotFix("The raster has no data here. Move the group by hand, or reject it.")
    grid = ShiftGrid.reaching(REACH_M, cues.window.pixel_m)
    scores = shift_scores(cues, sides, grid)[0]
    is_in_reach = grid.distances_m((0, 0)) <= REACH_M
    start = Pose(*grid.shifts_m[is_in_reach][scores[is_in_reach].argmax()].tolist())

    pivot = subject.pivot + pose[:2]
    hull = np.array(subject.unposed.outline.convex_hull.exterior.coords)[:, :2]
    edges = _WithinReach(EdgeFit.around(cues, walls, pivot, start), subject.placed(hull, pose) - pivot)
    turned = search_pattern(edges, start, FINE_REACH)
    upright = search_pattern(edges, start, FINE_REACH._replace(rotation_deg=0))
    upright_score, turned_score = edges.score(np.array([upright, turned]))
    return followed_by(pose, turned if turned_score - upright_score > CLEAR_TURN else upright)


@dataclass(frozen=True)
class _WithinReach:
    """Evidence that rules out any pose which moves a corner too far."""

    edges: EdgeFit
    arms: np.ndarray  # (corner, 2), from the pivot

    def score(self, poses: np.ndarray) -> np.ndarray:
        farthest_m = np.linalg.norm(displacement(self.arms, poses[:, None]), axis=2).max(axis=1)
        return np.where(farthest_m <= REACH_M + 1e-9, self.edges.score(poses), -np.inf)
