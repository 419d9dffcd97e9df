"""Why a group is doubtful, in a sentence."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..data.pose import Pose
from ..data.proposal import Change
from ..data.result import SAME_PLACE_M, STEPS_PER_LOG_ODDS, SURE, Alternatives, Flag
from ..run.state import GroupState, Standing, StoredVerdict
from ..wording import figure, metres

CLOSE_CALL = 2.0  # log odds
COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_OF_CHANGES = {
    Change.NEW: "The raster shows a building here that the footprints lack.",
    Change.RESHAPED: "The raster shows this building with another shape.",
    Change.GONE: "The raster shows no building in this footprint.",
}
_OF_FLAGS = {
    Flag.OUTSIDE: "Most of it lies off the raster, so there is little to check it against.",
    Flag.NO_DATA: "The raster has no values here, so it follows its neighbours.",
    Flag.NOT_FOUND: "No building of this shape shows here. It may be hidden, gone, new or badly drawn.",
    Flag.AT_LIMIT: "It may belong further off, or more turned, than the limits allowed.",
    Flag.OVERLAP: "It newly overlaps another footprint, so one of the two is off.",
    Flag.INVALID: "Its geometry is broken, and was repaired only for the search.",
}


def reason(state: GroupState, verdicts: Sequence[StoredVerdict], found: Alternatives | None) -> str:
    if state.was_adjusted:
        return "You outlined it yourself." if state.change else "You placed it yourself."
    if state.change:
        return _OF_CHANGES[Change(state.change)]
    if state.flag in _OF_FLAGS:
        return _OF_FLAGS[Flag(state.flag)]
    worst_m = max(each.uncertainty_m or 0.0 for each in verdicts)
    if state.standing is Standing.SURE and worst_m:
        return f"It is sure, and probably within {metres(worst_m)}."
    if state.standing is Standing.SURE:
        return "The run has no doubts to name."
    unsure = sum(not each.reaches(SURE) for each in verdicts)
    if 0 < unsure < len(verdicts):
        share = f"{figure(unsure)} of its {figure(len(verdicts))} buildings"
        return f"It fits as a whole, but {share} may be off (see ?)."
    return (found and _by_scores(state.pose, found)) or _by_edges(worst_m)


def _by_scores(pose: Pose, found: Alternatives) -> str:
    if rival := found.second_best:
        lead = (_shortfall(found, rival) - _shortfall(found, pose)) / STEPS_PER_LOG_ODDS
        if lead < CLOSE_CALL:
            how = "fits about as well" if lead > -CLOSE_CALL else "fits better, but was thought less likely"
            return f"Another place, {_way(pose, rival)}, {how}."
    if found.neighbours and math.dist(pose[:2], found.neighbours[:2]) > SAME_PLACE_M:
        way = _way(pose, found.neighbours)
        return f"It does not move like its neighbours, whose shift would put it {way}."
    return ""


def _by_edges(worst_m: float) -> str:
    how_far = f"up to {metres(worst_m)}" if worst_m else "more than 2 m"
    return f"The raster bears out its walls only weakly, so it may be {how_far} off."


def _shortfall(found: Alternatives, pose: Pose) -> int:
    """The least around the pose, which lies between the steps."""
    radius = len(found.shortfall) // 2
    steps = np.rint(np.array(pose[:2]) / found.step_m).astype(np.intp)
    east, north = np.clip(steps + radius, 1, 2 * radius - 1)
    return int(found.shortfall[north - 1 : north + 2, east - 1 : east + 2].min())


def _way(start: Pose, end: Pose) -> str:
    east_m, north_m = np.subtract(end, start)[:2]
    point = COMPASS[round(math.atan2(north_m, east_m) / (2 * math.pi) * len(COMPASS)) % len(COMPASS)]
    return f"{metres(math.hypot(east_m, north_m))} to the {point}"
