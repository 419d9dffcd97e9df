"""How far each building may still be from where it belongs.

Its block is on the right roof with the chance that the coarse search gives, and else wherever that
posterior says. On the right roof its error follows a Student distribution, whose scale is a weighted
sum of the building's own reasons for doubt.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from . import calibration
from .belief import Belief
from .district import District
from .fine import Refined

RIGHT_WITHIN_M = 2.0  # what `confidence` is the chance of
HELD_SHARE = 0.9  # of errors, by the radius of uncertainty
MOST_CONFIDENCE = 0.99  # a footprint can always be of another building than the one it fits
SAME_ROOF_M = 2.5  # shifts this near to the proposed one put the block on the same roof
FREEDOM = 4.0  # of the Student distribution: large errors are far commoner than a normal one allows
BLOCK_WEIGHT = 0.02  # of the block's other walls, in what a building's own say. It counts where it has none
MOST_OFFSET_M = 1.5  # further from its best pose, a block is on another roof
USUAL_WIDTH_M = 10.0  # the larger a building, the more its outline can differ, and its centroid with it
RADII_PER_DOUBLING = 4  # between which the radius of uncertainty is interpolated
RADII_M = RIGHT_WITHIN_M * 2 ** np.arange(-6, 7.1, 1 / RADII_PER_DOUBLING)  # from 3 cm to 256 m


@dataclass(frozen=True)
class Doubts:
    """Each array has a row per building, block after block."""

    variances_m2: Mapping[str, np.ndarray]  # each way, by reason, before they are weighted
    lean_variances_m2: np.ndarray
    on_roof: np.ndarray  # the chance that the block is on the right roof
    elsewhere: np.ndarray  # (building, radius): that it is not, and yet within each of `RADII_M`

    @classmethod
    def of(
        cls,
        district: District,
        belief: Belief,
        refined: Refined,
        poses: np.ndarray,
        leans_m: np.ndarray,
    ) -> Doubts:
        blocks = district.members.labels
        members = [member for block in district.blocks for member in block.members]
        areas_m2 = np.array([member.area_m2 for member in members])
        arms_m = np.hypot(*(np.array([member.centroid for member in members]) - district.pivots[blocks]).T)
        swings_m = arms_m * np.radians(refined.adjusted.turn_spreads_deg[blocks])
        unseen = _per_member(refined.unseen, district)
        variances_m2 = {
            "pose": _shift_variances(refined, poses)[blocks] + swings_m**2 / 2,
            "edges": refined.tolerances_m[blocks] ** 2,
            "size": np.sqrt(areas_m2) / USUAL_WIDTH_M,
            "unseen_walls": unseen**2,
        }
        on_roof, elsewhere = _coarse_chances(belief, poses)
        return cls(variances_m2, leans_m[blocks] ** 2 / 2, on_roof[blocks], elsewhere[blocks])

    def chances_within(self, weights: Mapping[str, float]) -> np.ndarray:
        """(building, radius): that the error is at most each of `RADII_M`."""
        scales_m2 = self.lean_variances_m2 + sum(
            weights[name] * each for name, each in self.variances_m2.items()
        )
        beyond = (1 + RADII_M**2 / (FREEDOM * scales_m2[:, None])) ** (-FREEDOM / 2)
        return self.on_roof[:, None] * (1 - beyond) + self.elsewhere


def confidences_and_radii(doubts: Doubts) -> tuple[np.ndarray, np.ndarray]:
    """Each building's `confidence` and `uncertainty_m`."""
    within = doubts.chances_within(calibration.DOUBT_WEIGHTS)
    confidences = np.minimum(within[:, np.searchsorted(RADII_M, RIGHT_WITHIN_M)], MOST_CONFIDENCE)
    radii_m = np.array([np.interp(HELD_SHARE, chances, RADII_M) for chances in within])
    return confidences.round(3), radii_m.round(2)


def _shift_variances(refined: Refined, poses: np.ndarray) -> np.ndarray:
    """(block,): around the proposed pose, whether the block is right as it was or should move."""
    staying = refined.adjusted.staying
    from_best_m = np.minimum(np.hypot(*(poses - refined.poses)[:, :2].T), MOST_OFFSET_M)
    from_given_m = np.minimum(np.hypot(*poses[:, :2].T), MOST_OFFSET_M)
    if_moving_m2 = refined.adjusted.spreads_m**2 + from_best_m**2 / 2
    return (1 - staying) * if_moving_m2 + staying * from_given_m**2 / 2


def _per_member(values: np.ndarray, district: District) -> np.ndarray:
    """(side,) values as the mean along each building's own outer walls."""
    walls = district.sides.walls
    blocks = district.members.labels

    def totals(weights: np.ndarray) -> np.ndarray:
        of_blocks = np.bincount(walls.groups, weights)
        return np.bincount(walls.owners, weights, len(blocks)) + BLOCK_WEIGHT * of_blocks[blocks]

    return totals(walls.lengths_m * values[district.sides.numbers]) / totals(walls.lengths_m)


def _coarse_chances(belief: Belief, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each block, what `Doubts` has as `on_roof` and `elsewhere`."""
    grid = belief.grid
    credences = belief.credences[:, None, None]
    is_near = grid.within(poses, SAME_ROOF_M)
    on_roof = belief.credences * np.sum(belief.chances * is_near, axis=(1, 2))
    chances = credences * (belief.chances * ~is_near) + (1 - credences) * (grid.allowed / grid.allowed.sum())
    east, north = np.square(grid.axis_m - poses.T[:2, :, None]).astype(np.float32)
    squares_m2 = east[:, None, :] + north[:, :, None] + np.float32(1e-12)
    rings = np.ceil(np.log2(squares_m2 / np.float32(RADII_M[0] ** 2)) * (RADII_PER_DOUBLING / 2))
    count = len(RADII_M) + 1
    codes = np.clip(rings, 0, len(RADII_M)).astype(np.intp) + count * np.arange(len(poses))[:, None, None]
    in_rings = np.bincount(codes.ravel(), chances.ravel(), count * len(poses)).reshape(-1, count)
    return on_roof, in_rings[:, :-1].cumsum(axis=1)
