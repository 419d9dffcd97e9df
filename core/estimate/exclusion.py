"""Two footprints do not take the same roof."""

from __future__ import annotations

import numpy as np

from ..data.shift_grid import ShiftGrid
from ..execution.progress import Progress
from ..maths.geometry import Shape, contains_points
from ..rasters import filters
from .belief import Belief
from .district import District
from .overlaps import Overlaps

ALLOWED_SHARE = 0.15  # of the smaller block: outlines that are too wide overlap on their own roofs
SAME_ROOF_SHARE = 0.25  # likewise; with more, the two have taken one roof
PENALTY = 70.0  # log odds against a block that lies wholly on another; more than any roof can give
LEAST_MOVE_M = 0.5  # blocks that move alike to within this have not run into each other
ROUNDS = 3  # since a block that gives way may take a third one's roof


def one_block_per_roof(district: District, belief: Belief, progress: Progress) -> Belief:
    """Of two blocks on one roof, the one that loses less gives way. A close call leaves both in doubt."""
    overlaps = Overlaps(district)
    credences = belief.credences.copy()
    for _ in range(ROUNDS):
        log_odds = belief.survey.log_odds.copy()
        yielding: set[int] = set()
        for pair in overlaps.pairs(belief.poses, np.zeros(len(district)), LEAST_MOVE_M):
            progress.check()
            if not yielding.isdisjoint(pair) or not _share_a_roof(*pair, district, belief, overlaps):
                continue
            penalties = [
                _penalties(at, other, district, belief, overlaps) for at, other in (pair, pair[::-1])
            ]
            left = np.array([np.sum(belief.chances[at] * np.exp(each)) for at, each in zip(pair, penalties)])
            loser = int(np.argmax(left))
            log_odds[pair[loser]] += penalties[loser]
            yielding.add(pair[loser])
            credences[list(pair)] *= left[loser] / left.sum()
        if not yielding:
            break
        belief = belief.revised(log_odds, credences.copy(), progress)
    return belief


def _share_a_roof(one: int, other: int, district: District, belief: Belief, overlaps: Overlaps) -> bool:
    overlap_m2 = overlaps.area_m2(one, belief.poses[one], other, belief.poses[other])
    return overlap_m2 > SAME_ROOF_SHARE * _smaller_m2(one, other, district)


def _smaller_m2(one: int, other: int, district: District) -> float:
    return min(district.blocks[one].area_m2, district.blocks[other].area_m2)


def _penalties(at: int, other: int, district: District, belief: Belief, overlaps: Overlaps) -> np.ndarray:
    """(north, east): log odds against each shift of a block, while the other keeps its place."""
    kept = overlaps.placed(other, belief.poses[other])
    areas_m2 = _overlap_per_shift(district.blocks[at].outline, kept, belief.grid)
    return -PENALTY * np.clip(areas_m2 / _smaller_m2(at, other, district) - ALLOWED_SHARE, 0, 1)


def _overlap_per_shift(moving: Shape, fixed: Shape, grid: ShiftGrid) -> np.ndarray:
    """(north, east), in square metres."""
    reach_m = grid.axis_m[-1]
    low = np.maximum(moving.bounds[:2], np.subtract(fixed.bounds[:2], reach_m))
    high = np.minimum(moving.bounds[2:], np.add(fixed.bounds[2:], reach_m))
    counts = np.maximum(np.ceil((high - low) / grid.step_m), 1)

    def mask(shape: Shape, rim: int) -> np.ndarray:
        axes = [
            start + (np.arange(-rim, count + rim) + 0.5) * grid.step_m for start, count in zip(low, counts)
        ]
        centres = np.stack(np.meshgrid(*axes), axis=-1)
        return contains_points(shape, centres.reshape(-1, 2)).reshape(centres.shape[:2]).astype(float)

    cells = filters.correlation(mask(fixed, grid.radius), mask(moving, 0))
    return np.rint(cells) * grid.step_m**2
