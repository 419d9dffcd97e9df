"""The robust method for one district, step by step."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data.result import Flag
from ...data.settings import Settings
from ...evidence.cues import CueSource
from ...execution.progress import Progress
from .belief import MISSING_PRESENCE, Belief
from .coarse import search_coarse
from .confidence import Doubts, confidences_and_radii
from .decision import proposed_poses, within_reach
from .district import District
from .easing import eased
from .exclusion import one_block_per_roof
from .fine import Refined, refine
from .lean import visible_leans
from .placed import Placed
from .rivals import shortfalls

LIMIT_M = 0.25  # a shift this close to the maximum may have been cut short
DECIMALS = 4  # of a pose; any more would depend on the linear algebra library's threads


def place_district(
    sources: Sequence[CueSource], settings: Settings, district: District, progress: Progress
) -> Placed:
    coarse = search_coarse(district, sources, settings, progress.part(0, 0.6))
    belief = one_block_per_roof(district, coarse.belief, progress)
    refined = refine(belief, coarse.leads, settings, progress.part(0.6, 0.9))
    poses = proposed_poses(belief, refined, district.radii_m, settings)
    poses = eased(district, poses, refined.adjusted.spreads_m, progress)
    poses = within_reach(poses.round(DECIMALS), settings.max_shift_m)
    leans_m = visible_leans(coarse.leads[0].windows, poses, belief.is_placed, progress.part(0.9, 1))
    confidences, uncertainties_m = confidences_and_radii(Doubts.of(district, belief, refined, poses, leans_m))
    return Placed(
        poses=poses,
        flags=[flag.value for flag in _block_flags(belief, refined, poses)],
        scores=np.round([(each.score_before, each.score_after) for each in refined.inspections], 3),
        supports=coarse.first_survey.supports,
        weights=coarse.first_survey.weights,
        credences=belief.credences,
        shortfalls=shortfalls(coarse.belief.survey.log_odds, belief.grid.allowed),
        neighbours_m=belief.prior.favoured_m[0].round(2),
        leans_m=leans_m,
        outlines=[block.outline.wkb for block in district.blocks],
        building_flags=[flag.value for each in refined.inspections for flag in each.flags],
        confidences=confidences,
        uncertainties_m=uncertainties_m,
        step_m=belief.grid.step_m,
        photo_offset_m=coarse.leads[-1].offset_m,
        is_photo_trusted=coarse.is_photo_trusted,
    )


def _block_flags(belief: Belief, refined: Refined, poses: np.ndarray) -> list[Flag]:
    flags = []
    for at, inspection in enumerate(refined.inspections):
        if not belief.survey.is_seen[at]:
            flags.append(Flag.NO_DATA)
        elif belief.presence[at] < MISSING_PRESENCE or set(inspection.flags) == {Flag.NOT_FOUND}:
            flags.append(Flag.NOT_FOUND)
        elif np.hypot(*poses[at, :2]) > belief.grid.max_shift_m - LIMIT_M:
            flags.append(Flag.AT_LIMIT)
        else:
            flags.append(Flag.NONE)
    return flags
