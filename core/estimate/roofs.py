"""What the fitter adds: where each block's roofs lie as wholes, whatever the shapes of its outlines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.pose import moved_bounds
from ..execution.batches import OnDemand, batches
from ..execution.progress import Progress
from ..fitter.crops import Rings
from ..fitter.roofs import Outlines
from . import parameters
from .adjustment import Adjustment
from .blocks import Blocks
from .fusion import Lead
from .measurement import Measurement

BUILDINGS_PER_BATCH = 256  # bounds the memory of their marks


@dataclass(frozen=True)
class Roofs:
    """Every array has a row per building, and is NaN where the fitter has not looked or seen."""

    shifts_m: np.ndarray  # complex: from each outline to its roof
    agreements: np.ndarray  # the IoU of the two as they lie
    blurs_m: np.ndarray  # how unsure the fitter is of the roof's edge

    @classmethod
    def at(
        cls,
        blocks: Blocks,
        poses: np.ndarray,
        is_wanted: np.ndarray,
        leads: Sequence[Lead],
        progress: Progress,
    ) -> Roofs:
        """For the (block,) wanted ones under (block, 3) poses, each by the source that leads it."""
        of_block = blocks.members.labels
        found = cls(np.full(len(of_block), np.nan, complex), *np.full((2, len(of_block)), np.nan))
        for lead in leads:
            chosen = np.flatnonzero((is_wanted & lead.is_led)[of_block])
            if not len(chosen):
                continue
            outlines = _placed(blocks, poses + np.append(lead.offset_m, 0))
            for batch in batches(len(chosen), BUILDINGS_PER_BATCH):
                part = progress.part(batch.start / len(chosen), batch.stop / len(chosen))
                marks = lead.tiles.source.fitter.marks(outlines, chosen[batch], part)
                seen = chosen[batch][marks.is_seen]
                for name in ("shifts_m", "agreements", "blurs_m"):
                    getattr(found, name)[seen] = getattr(marks, name)[marks.is_seen]
        return found


def recentred(
    blocks: Blocks, fine: Adjustment, measured: Measurement, leads: Sequence[Lead], progress: Progress
) -> tuple[Adjustment, Roofs]:
    """With the fitter as one more measurement of each block that the edges leave loose.

    An outline of the wrong size follows the edges on one side. So unless the other blocks hold it in place,
    it is in doubt by the district's scatter of outlines too. The fitter counts by how sharp its marks are.
    """
    is_on_its_own = fine.shift_variances_m2 > measured.noise_m**2  # only other blocks can make it any surer
    careless_m2 = parameters.CARELESS_WEIGHT * measured.outline_variances_m2
    doubts_m2 = fine.shift_variances_m2 + is_on_its_own * careless_m2
    doubts_m2 *= 1 - fine.staying
    roofs = Roofs.at(blocks, fine.poses, doubts_m2 > parameters.LOOSE_POSE_M**2, leads, progress)
    members = blocks.members
    precisions = np.nan_to_num(roofs.blurs_m.clip(parameters.LEAST_MOVE_M) ** -2.0)
    precisions /= members.sizes[members.labels]  # a block's roofs err together
    pulls = members.reduced(np.add, precisions * np.nan_to_num(roofs.shifts_m))
    shifts_m = doubts_m2 * pulls / (1 + doubts_m2 * members.reduced(np.add, precisions))
    poses = fine.poses + np.column_stack([shifts_m.real, shifts_m.imag, np.zeros(len(blocks))])
    return replace(fine, poses=poses), roofs


def _placed(blocks: Blocks, poses: np.ndarray) -> Outlines:
    of_block = blocks.members.labels
    boxes = moved_bounds(
        np.array([each.bounds for each in blocks.buildings]), blocks.pivots[of_block], poses[of_block]
    )
    return Outlines(OnDemand[Rings](lambda at: blocks.placed_rings(at, poses), range(len(boxes))), boxes)
