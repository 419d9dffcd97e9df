"""The best fit near where the reviewer has put a group."""

from __future__ import annotations

import numpy as np

from ..data.group import Group
from ..data.pose import Pose, about, followed_by
from ..data.shift_grid import ShiftGrid
from ..errors import CannotFix
from ..evidence.cues import CueSource
from ..evidence.edge_fit import EdgeFit
from ..evidence.shift_scores import shift_scores
from ..evidence.sides import Sides
from ..geometry import grow
from ..progress import SILENT
from ..registration.pattern import search_pattern
from ..registration.robust.survey import seen_shares
from ..run.file import RunFile
from ..run.state import GroupState

REACH_M = 2.0
FINE_REACH = Pose(1.0, 1.0, 2.0)
CLEAR_TURN = 0.7  # log odds that a rotation must gain


def snap(file: RunFile, state: GroupState, source: CueSource) -> Pose:
    group = Group(file.footprints(state))
    grid = ShiftGrid.reaching(REACH_M, source.pixel_m)
    cues = source.cues(grow(group.bounds, 3 * REACH_M))
    sides = Sides.of(group)
    if not seen_shares(cues, sides).any():
        raise CannotFix("The raster has no data here. Move the group by hand, or reject it.")
    scores = np.tensordot(sides.lengths_m, shift_scores(cues, sides, grid, SILENT), 1)
    start = Pose(*grid.peaks(scores[None])[0].tolist())
    edges = EdgeFit.around(cues, sides.walls, group.pivot, start)
    turned, upright = (
        search_pattern(edges, start, reach) for reach in (FINE_REACH, FINE_REACH._replace(rotation_deg=0))
    )
    found = turned if np.diff(edges.score(np.array([upright, turned])))[0] > CLEAR_TURN else upright
    return followed_by(state.pose, about(found, group.pivot, file.pivot_of(state) + state.pose[:2]))
