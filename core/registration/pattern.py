"""Fine search by a shrinking pattern."""

from __future__ import annotations

import itertools

import numpy as np

from ..data.pose import Pose
from ..evidence.base import Evidence

ROUNDS = 5  # the last step is a thirty-second of the reach
_MOVES = np.array(list(itertools.product((0, -1, 1), repeat=3)))  # staying first, so that it wins ties


def search_pattern(evidence: Evidence, start: Pose, reach: Pose) -> Pose:
    """Take the best of the poses one step around, halve the step, and repeat."""
    moves = _MOVES if reach.rotation_deg else _MOVES[_MOVES[:, 2] == 0]
    best = np.array(start)
    step = np.array(reach) / 2
    for _ in range(ROUNDS):
        poses = best + moves * step
        best = poses[np.argmax(evidence.score(poses))]
        step = step / 2
    return Pose(*best.tolist())
