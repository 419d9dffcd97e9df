"""The flag and the confidence of each block and each building of a district."""

from __future__ import annotations

import numpy as np

from ..data.result import SURE, Fits, Flag
from .belief import MISSING_PRESENCE, Belief
from .confidence import Doubts, confidences_and_radii
from .district import District
from .inspection import Inspection

LIMIT_M = 0.25  # a shift this close to the maximum may have been cut short


def judged(
    district: District, belief: Belief, inspection: Inspection, poses: np.ndarray, doubts: Doubts
) -> tuple[Fits, Fits]:
    """Of the blocks, and of their buildings."""
    members = district.members
    is_missing = members.reduced(np.logical_and, inspection.is_missing)
    conditions = {
        Flag.NO_DATA: ~belief.survey.is_seen,
        Flag.NOT_FOUND: is_missing | (belief.presence < MISSING_PRESENCE),
        Flag.AT_LIMIT: np.hypot(*poses[:, :2].T) > belief.grid.max_shift_m - LIMIT_M,
    }
    flags = np.select(list(conditions.values()), [flag.value for flag in conditions], Flag.NONE.value)

    confidences, radii_m = confidences_and_radii(doubts)
    least = members.reduced(np.minimum, confidences)
    blocks = Fits(
        district.pivots, poses, _or_ambiguous(flags, least), least, members.reduced(np.maximum, radii_m)
    )
    block_of = members.labels
    own_flags = np.select(
        [inspection.is_missing, inspection.is_unseen],
        [Flag.NOT_FOUND.value, Flag.NO_DATA.value],
        flags[block_of],
    )
    return blocks, Fits(
        district.pivots[block_of],
        poses[block_of],
        _or_ambiguous(own_flags, confidences),
        confidences,
        radii_m,
    )


def _or_ambiguous(flags: np.ndarray, confidences: np.ndarray) -> np.ndarray:
    return np.where((flags == Flag.NONE.value) & (confidences < SURE), Flag.AMBIGUOUS.value, flags)
