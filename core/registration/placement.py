"""The robust method for one district, step by step."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.frame import Projection
from ..data.settings import Settings
from ..estimate.coarse import search_coarse
from ..estimate.confidence import Doubts
from ..estimate.decision import proposed_poses, within_reach
from ..estimate.easing import eased
from ..estimate.exclusion import one_block_per_roof
from ..estimate.fine import refine
from ..estimate.lean import visible_leans
from ..estimate.verdicts import judged
from ..evidence.cues import CueSource
from ..execution.progress import Progress
from .districts import Plan
from .placed import Diagnosis, Placed
from .rivals import shortfalls

DECIMALS = 4  # of a pose; any more would depend on the linear algebra library's threads


def place_district(
    projection: Projection, sources: Sequence[CueSource], settings: Settings, plan: Plan, progress: Progress
) -> Placed:
    district = plan.opened(projection, settings.group_gap_m)
    coarse = search_coarse(district, sources, settings, progress.part(0, 0.6))
    belief = one_block_per_roof(district, coarse.belief, progress)
    refined = refine(belief, coarse.leads, settings, progress.part(0.6, 0.9))
    poses = proposed_poses(belief, refined, district.radii_m, settings)
    poses = eased(district, poses, refined.adjusted.spreads_m, progress)
    poses = within_reach(poses.round(DECIMALS), settings.max_shift_m)
    leans_m = visible_leans(coarse.leads[0].windows, poses, belief.is_placed, progress.part(0.9, 1))
    doubts = Doubts.of(district, belief, refined, poses, leans_m)
    blocks, buildings = judged(district, belief, refined.inspection, poses, doubts)

    survey = coarse.first_survey
    photo_offset_m = coarse.leads[-1].offset_m
    return Placed(
        blocks,
        buildings,
        scores=refined.inspection.scores.round(3),
        neighbours_m=belief.prior.favoured_m[0].round(2) if len(district) > 1 else np.full((1, 2), np.nan),
        shortfalls=shortfalls(coarse.belief.survey.log_odds, belief.grid.allowed),
        step_m=belief.grid.step_m,
        outlines=[block.outline.wkb for block in district.blocks],
        diagnosis=Diagnosis(
            survey.supports,
            survey.weights,
            belief.credences,
            leans_m,
            photo_offset_m,
            coarse.is_photo_trusted,
        ),
    )
