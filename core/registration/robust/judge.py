"""Confidence and flags for a group and each of its buildings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.group import Group
from ...data.pose import Pose
from ...data.result import Alternatives, Fit, Flag, Verdict
from ...data.shift_grid import ShiftGrid
from ...evidence.cues import Cues
from ...evidence.reading import reader_at
from ...evidence.walls import Walls
from .belief import Belief
from .survey import Survey

SURE = 0.8
MOST_CONFIDENCE = 0.99  # a footprint can always be of another building than the one it fits
LIMIT_M = 0.25  # a shift this close to the maximum may have been cut short
MISSING_ODDS = 0.3  # between this and even odds, a group does not move by itself but is only ambiguous
# A building is missing if its walls have no more support than this, and little inside them is raised.
MISSING_SUPPORT = 4.5
MISSING_RAISED = 0.55
MIN_WALL_M = 6.0  # with less outer wall than this in view, a building takes its group's verdict


@dataclass(frozen=True)
class Judgement:
    """Plain values only, so that it can be stored or sent."""

    pose: Pose
    confidence: float
    flag: str
    member_flags: list[str]
    scores: list[float]  # mean support before and after
    rival: Pose | None
    neighbours: Pose | None


def judge(
    group: Group, walls: Walls, belief: Belief, cues: Cues, pose: Pose, neighbours: Pose | None
) -> Judgement:
    confidence = MOST_CONFIDENCE * belief.chance_near(pose)
    placed = walls.moved(group.pivot, pose)
    before, after = (cues.support(reader_at(cues, each), *each.normals.T) for each in (walls, placed))
    member_flags = _member_flags(cues, placed, after, len(group.members))
    if not belief.survey.is_seen:
        flag = Flag.NO_DATA
    elif belief.odds < MISSING_ODDS or all(each == Flag.NOT_FOUND for each in member_flags):
        flag = Flag.NOT_FOUND
    elif pose.shift_m > belief.grid.max_shift_m - LIMIT_M:
        flag = Flag.AT_LIMIT
    else:
        flag = Flag.NONE if confidence >= SURE else Flag.AMBIGUOUS
    scores = [float(support @ walls.weights / walls.weights.sum()) for support in (before, after)]
    flags = [each.value for each in member_flags]
    return Judgement(pose, confidence, flag.value, flags, scores, belief.rival(pose), neighbours)


def fit_of(group: Group, survey: Survey, judgement: Judgement, grid: ShiftGrid) -> Fit:
    """A group is as sure as the least sure of its buildings."""
    own, confidences = {}, (judgement.confidence * survey.belonging).round(3).tolist()
    for member, block, flag in zip(group.members, group.blocks, judgement.member_flags):
        doubt = Flag.AMBIGUOUS if confidences[block] < SURE else Flag.NONE
        own[member.row] = Verdict(Flag(flag or judgement.flag or doubt), confidences[block])
    doubt = Flag.AMBIGUOUS if min(confidences) < SURE else Flag.NONE
    verdict = Verdict(Flag(judgement.flag or doubt), min(confidences))
    poses = (None if each is None else Pose(*each) for each in (judgement.rival, judgement.neighbours))
    alternatives = Alternatives(survey.shortfall, grid.step_m, *poses)
    before, after = judgement.scores
    return Fit(group, Pose(*judgement.pose), verdict, before, after, own, alternatives)


def _member_flags(cues: Cues, placed: Walls, support: np.ndarray, count: int) -> list[Flag]:
    read = reader_at(cues, placed)
    seen_m = placed.lengths_m * ~np.isnan(read(cues.window.values, -1.0))
    length, seen, supported, raised = (
        np.bincount(placed.owners, values, count)
        for values in (placed.lengths_m, seen_m, seen_m * support, seen_m * cues.raised(read))
    )
    is_missing = (
        (seen >= MIN_WALL_M) & (supported < MISSING_SUPPORT * seen) & (raised < MISSING_RAISED * seen)
    )
    is_unseen = (length >= MIN_WALL_M) & (seen == 0)
    return [
        Flag.NOT_FOUND if missing else Flag.NO_DATA if unseen else Flag.NONE
        for missing, unseen in zip(is_missing, is_unseen)
    ]
