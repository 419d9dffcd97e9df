"""What the buildings did as a whole: the shift that they share, or that they come from two sources."""

from __future__ import annotations

import numpy as np

from ..data.pose import Pose
from ..data.result import Alignment, Flag
from ..run.summary import building_shifts, shift_in_words

SHARED_WITHIN_M = 2.0  # of the median, for at least half of the buildings
SOURCE_SHARE = 0.15  # of the sure buildings, that each of two sources must have
MIN_SOURCE_BUILDINGS = 3  # however small the scene
SOURCE_SHIFT_M = 1.0  # less is no sign of another source


def scene_offset(alignment: Alignment, centroids: np.ndarray) -> tuple[Pose | None, list[str]]:
    """The median shift of the buildings if most of them share it, and any sign of two sources in words."""
    is_found = np.isin(alignment.groups.flags, [Flag.NONE.value, Flag.AT_LIMIT.value])[alignment.group_of]
    if not is_found.any():
        return None, []
    shifts_m = building_shifts(alignment.buildings, centroids)
    other_m = _other_source(building_shifts(alignment.buildings, centroids, is_found))
    if other_m is not None:
        staying = np.mean(~shifts_m.any(axis=1))
        warning = (
            f"The layer seems to have two sources: {staying:.0%} of the buildings stay as they are, "
            f"and the others move about {shift_in_words(*other_m)}."
        )
        return None, [warning]
    median_m = _shared(shifts_m)
    return None if median_m is None else Pose(*median_m.tolist()), []


def _other_source(shifts_m: np.ndarray) -> np.ndarray | None:
    """The shift of the buildings that move, if they share one while many others are right already."""
    moving = shifts_m[shifts_m.any(axis=1)]
    fewest = min(len(moving), len(shifts_m) - len(moving))
    if fewest < max(MIN_SOURCE_BUILDINGS, SOURCE_SHARE * len(shifts_m)):
        return None
    median_m = _shared(moving)
    return median_m if median_m is not None and np.hypot(*median_m) > SOURCE_SHIFT_M else None


def _shared(shifts_m: np.ndarray) -> np.ndarray | None:
    median_m = np.median(shifts_m, axis=0)
    return median_m if np.median(np.hypot(*(shifts_m - median_m).T)) < SHARED_WITHIN_M else None
