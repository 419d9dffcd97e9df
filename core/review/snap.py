"""The best fit near where the reviewer has put a group."""

from __future__ import annotations

import numpy as np

from ..data.group import Group
from ..data.pose import Pose, about, followed_by
from ..data.shift_grid import ShiftGrid
from ..errors import CannotFix
from ..evidence.cues import CueSource
from ..evidence.edge_fit import EdgeFit
from ..geometry import grow
from ..progress import SILENT
from ..registration.pattern import search_pattern
from ..registration.robust.settle import CLEAR_TURN
from ..registration.robust.stretches import ScoredStretches
from ..run.file import RunFile
from ..run.state import GroupState

REACH_M = 2.0
FINE_REACH = Pose(1.0, 1.0, 2.0)


def snap(file: RunFile, state: GroupState, source: CueSource) -> Pose:
    footprints = file.footprints(state)
    group, grid = Group(footprints, [0] * len(footprints)), ShiftGrid.reaching(REACH_M, source.pixel_m)
    cues = source.cues(grow(group.bounds, 3 * REACH_M))
    scored = ScoredStretches.of(group, cues, grid, SILENT)
    if not scored.stretches.weights[0].any():
        raise CannotFix("The raster has no data here. Move the group by hand, or reject it.")
    start = Pose(*grid.peak(scored.scores(np.zeros(1, int), group, 0)[0]).tolist())
    edges = EdgeFit.around(cues, scored.stretches.walls, group.pivot, start)
    turned, upright = (
        search_pattern(edges, start, reach) for reach in (FINE_REACH, FINE_REACH._replace(rotation_deg=0))
    )
    found = turned if np.diff(edges.score(np.array([upright, turned])))[0] > CLEAR_TURN else upright
    return followed_by(state.pose, about(found, group.pivot, file.pivot_of(state) + state.pose[:2]))
