"""How far each building may still be from where it belongs.

Its block is on the right roof with the chance that the coarse search gives, and else wherever that
posterior says. On the right roof its error follows a Student distribution, whose scale is a weighted
sum of the building's own reasons for doubt.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...evidence.sides import Sides
from . import calibration
from .belief import Belief
from .district import District
from .fine import Refined

RIGHT_WITHIN_M = 2.0
HELD_SHARE = 0.9  # of errors, by the radius of uncertainty
MOST_CONFIDENCE = 0.99  # a footprint can always be of another building than the one it fits
SAME_ROOF_M = 2.5
FREEDOM = 4.0  # of the Student distribution: large errors are far commoner than a normal one allows
BLOCK_WEIGHT = 0.02  # of the block's other walls, in what a building's own say. It counts where it has none
MOST_OFFSET_M = 1.5  # further from its best pose, a block is on another roof
USUAL_WIDTH_M = 10.0  # the larger a building, the more its outline can differ, and its centroid with it
RADII_M = RIGHT_WITHIN_M * 2 ** np.arange(-6, 7.1, 0.25)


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
        unseen = np.concatenate(
            [
                _per_member(values, sides, len(block.members))
                for values, sides, block in zip(refined.unseen, district.sides, district.blocks)
            ]
        )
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
    return (1 - staying) * (
        refined.adjusted.spreads_m**2 + from_best_m**2 / 2
    ) + staying * from_given_m**2 / 2


def _per_member(values: np.ndarray, sides: Sides, count: int) -> np.ndarray:
    """(side,) values as the mean along each member's own outer walls."""
    walls = sides.walls
    weighted = walls.lengths_m * values[sides.numbers]
    totals = np.bincount(walls.owners, weighted, count) + BLOCK_WEIGHT * weighted.sum()
    return totals / (np.bincount(walls.owners, walls.lengths_m, count) + BLOCK_WEIGHT * walls.lengths_m.sum())


def _coarse_chances(belief: Belief, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    grid = belief.grid
    anywhere = grid.allowed / grid.allowed.sum()
    on_roof = np.empty(len(poses))
    elsewhere = np.empty((len(poses), len(RADII_M)))
    for at, (credence, pose) in enumerate(zip(belief.credences, poses)):
        distances_m = grid.distances_m(pose)
        is_near = distances_m <= SAME_ROOF_M
        on_roof[at] = credence * belief.chances[at][is_near].sum()
        chances = credence * belief.chances[at] * ~is_near + (1 - credence) * anywhere
        rings = np.searchsorted(RADII_M, distances_m.ravel())
        elsewhere[at] = np.bincount(rings, chances.ravel(), len(RADII_M) + 1)[: len(RADII_M)].cumsum()
    return on_roof, elsewhere
