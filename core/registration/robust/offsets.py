"""What the buildings did as a whole: the shift that they share, or that they come from two sources."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data.pose import Pose
from ...data.result import Fit, Flag
from ...data.summary import building_shifts, shift_in_words

SHARED_WITHIN_M = 2.0  # of the median, for at least half of the buildings
SOURCE_SHARE = 0.15  # of the sure blocks, that each of two sources must have
MIN_SOURCE_BLOCKS = 3
SOURCE_SHIFT_M = 1.0  # less is no sign of another source


def scene_offset(fits: Sequence[Fit]) -> Pose | None:
    """The median shift of the buildings on the raster, if most of them share it."""
    shifts_m = building_shifts(fits)
    is_any_sure = any(not fit.verdict.flag for fit in fits)
    is_at_limit = any(fit.verdict.flag == Flag.AT_LIMIT for fit in fits)
    if not (is_any_sure or is_at_limit) or _other_source(fits) is not None:
        return None
    median_m = _shared(shifts_m)
    return None if median_m is None else Pose(*median_m.tolist())


def source_warnings(fits: Sequence[Fit]) -> list[str]:
    shift_m = _other_source(fits)
    if shift_m is None:
        return []
    staying = np.mean(~building_shifts(fits).any(axis=1))
    return [
        f"The layer seems to have two sources: {staying:.0%} of the buildings stay as they are, "
        f"and the others move about {shift_in_words(*shift_m)}."
    ]


def _other_source(fits: Sequence[Fit]) -> np.ndarray | None:
    """The shift of the blocks that move, if they share one while many others are right already."""
    sure = np.reshape([fit.pose[:2] for fit in fits if not fit.verdict.flag], (-1, 2))
    moving = sure[sure.any(axis=1)]
    fewest = min(len(moving), len(sure) - len(moving))
    if fewest < max(MIN_SOURCE_BLOCKS, SOURCE_SHARE * len(sure)):
        return None
    median_m = _shared(moving)
    return median_m if median_m is not None and np.hypot(*median_m) > SOURCE_SHIFT_M else None


def _shared(shifts_m: np.ndarray) -> np.ndarray | None:
    median_m = np.median(shifts_m, axis=0)
    return median_m if np.median(np.hypot(*(shifts_m - median_m).T)) < SHARED_WITHIN_M else None
