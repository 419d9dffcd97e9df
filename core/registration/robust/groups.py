"""Groups: what the analyst decides on, and can judge on one screen.

A group is one block, or neighbouring blocks that move alike and are equally sure. Each block keeps its
own pose.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...data.group import Group
from ...data.pose import Move, Pose
from ...data.result import SURE, Alternatives, Fit, Flag, Verdict
from ...execution.progress import Progress
from ..proximity import Gap
from .rivals import second_best

MAX_BUILDINGS = 30
# The most by which the blocks of one group may differ.
MAX_SPAN_M = 120.0
ALIKE_SHIFT_M = 1.0
ALIKE_CONFIDENCE = 0.15


def gathered(fits: Mapping[int, Fit], gaps: Sequence[Gap], progress: Progress) -> list[Fit]:
    """From the fits of blocks, by their numbers, one per group. The narrowest gaps are closed first."""
    set_of = {number: _Set.of(number, fit) for number, fit in fits.items()}
    for one, other, _ in gaps:
        progress.check()
        are_apart = one in fits and other in fits and set_of[one] is not set_of[other]
        if are_apart and (joined := set_of[one].joined(set_of[other])):
            set_of.update(dict.fromkeys(joined.blocks, joined))
    groups = [sorted(each.blocks) for number, each in set_of.items() if number == min(each.blocks)]
    result = []
    for done, group in enumerate(groups):
        progress.report(done / len(groups))
        result.append(_with_rival(_merged([fits[number] for number in group])))
    return result


@dataclass(frozen=True)
class _Set:
    """Blocks on their way to being a group."""

    blocks: list[int]
    buildings: int
    kind: tuple[Flag, bool, bool]  # what all must have in common
    lows: np.ndarray  # of east and north, the shift east and north, and the confidence
    highs: np.ndarray

    @classmethod
    def of(cls, at: int, fit: Fit) -> _Set:
        confidence = fit.verdict.confidence or 0.0
        kind = (fit.verdict.flag, confidence >= SURE, fit.pose == Pose())
        lows = np.array([*fit.group.bounds[:2], *fit.pose[:2], confidence])
        highs = np.array([*fit.group.bounds[2:], *fit.pose[:2], confidence])
        return cls([at], len(fit.group.footprints), kind, lows, highs)

    def joined(self, other: _Set) -> _Set | None:
        buildings = self.buildings + other.buildings
        if self.kind != other.kind or buildings > MAX_BUILDINGS:
            return None
        lows = np.minimum(self.lows, other.lows)
        highs = np.maximum(self.highs, other.highs)
        if (highs - lows > (MAX_SPAN_M, MAX_SPAN_M, ALIKE_SHIFT_M, ALIKE_SHIFT_M, ALIKE_CONFIDENCE)).any():
            return None
        return _Set(self.blocks + other.blocks, buildings, self.kind, lows, highs)


def _merged(fits: Sequence[Fit]) -> Fit:
    """The group moves by the mean of its blocks' poses, and is as sure as its least sure building."""
    if len(fits) == 1:
        return fits[0]
    members = [each for fit in fits for each in fit.group.members]
    group = Group(members, [each for fit in fits for each in fit.group.riders])
    areas_m2 = [fit.group.area_m2 for fit in fits]
    pose = Pose(*np.average([fit.pose for fit in fits], axis=0, weights=areas_m2).tolist())
    undone = Move(group.pivot, pose).undone()
    verdicts = {}
    own_moves = {}
    for fit in fits:
        own = undone.after(Move(fit.group.pivot, fit.pose))
        for each in fit.group.footprints:
            verdicts[each.row] = fit.verdict_of(each)
            if own.pose != Pose():
                own_moves[each.row] = own
    least_sure = min((fit.verdict for fit in fits), key=lambda verdict: verdict.confidence or 0.0)
    before = _mean([fit.score_before for fit in fits], areas_m2)
    after = _mean([fit.score_after for fit in fits], areas_m2)
    verdict = Verdict(least_sure.flag, least_sure.confidence)
    return Fit(group, pose, verdict, before, after, verdicts, _together(fits), own_moves)


def _mean(scores: Sequence[float | None], weights: Sequence[float]) -> float | None:
    return None if None in scores else float(np.average(np.array(scores), weights=weights))


def _together(fits: Sequence[Fit]) -> Alternatives | None:
    """How well the blocks fit, on average, if they all take the same shift."""
    found = [fit.alternatives for fit in fits if fit.alternatives]
    if not found:
        return None
    mean = np.mean([each.shortfall for each in found], axis=0)
    shortfall = np.rint(mean - mean.min()).astype(np.uint8)
    favoured = [each.neighbours for each in found if each.neighbours]
    neighbours = Pose(*np.median(favoured, axis=0).tolist()) if favoured else None
    return Alternatives(shortfall, found[0].step_m, None, neighbours)


def _with_rival(fit: Fit) -> Fit:
    found = fit.alternatives
    if found is None:
        return fit
    return replace(fit, alternatives=replace(found, second_best=second_best(found, fit.pose)))
