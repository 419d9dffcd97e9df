"""Groups: what the analyst decides on, and can judge on one screen.

A group is one block, or neighbouring blocks that move alike and are equally sure. Each block keeps its
own pose.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...data.group import Group
from ...data.pose import Move, Pose
from ...data.result import SURE, Alternatives, Fit, Flag, Verdict
from ...progress import Progress
from ..proximity import positions_per_label
from .blocks import Blocks
from .rivals import second_best

MAX_BUILDINGS = 30
# The most by which the blocks of one group may differ.
MAX_SPAN_M = 120.0
ALIKE_SHIFT_M = 1.0
ALIKE_CONFIDENCE = 0.15
# A footprint around more blocks than this is land use, unless they cover this much of it.
MAX_PARTS = 2
PARTS_COVER = 0.7


def with_parts_inside(fits: Sequence[Fit], nested: Sequence[tuple[int, int]]) -> list[Fit]:
    """One fit per block, in which the parts of a building that was found move with it."""
    inside: dict[int, list[int]] = {}
    for inner, outer in nested:
        inside.setdefault(outer, []).append(inner)
    result = list(fits)
    for outer in sorted(inside, key=lambda at: -fits[at].group.area_m2):
        host = result[outer]
        cover = sum(fits[at].group.area_m2 for at in inside[outer]) / host.group.area_m2
        if host.verdict.flag or (len(inside[outer]) > MAX_PARTS and cover < PARTS_COVER):
            continue
        for inner in inside[outer]:
            group = fits[inner].group
            pose = Move(host.group.pivot, host.pose).at(group.pivot)
            result[inner] = replace(host, group=group, pose=pose, own_verdicts={})
    return result


def gathered(fits: Sequence[Fit], blocks: Blocks, progress: Progress) -> list[Fit]:
    """From one fit per block, one per group. The narrowest gaps are closed first."""
    labels = np.arange(len(fits))
    sets = [_Set.of(at, fit) for at, fit in enumerate(fits)]
    for one, other in [*blocks.nested, *(gap[:2] for gap in blocks.gaps)]:
        progress.check()
        joined = sets[labels[one]].joined(sets[labels[other]]) if labels[one] != labels[other] else None
        if joined:
            sets[labels[one]] = joined
            labels[joined.blocks] = labels[one]
    groups = positions_per_label(labels)
    result = []
    for done, group in enumerate(groups):
        progress.report(done / len(groups))
        result.append(_with_rival(_merged([fits[at] for at in group])))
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
    """How well the blocks fit if they all take the same shift."""
    found = [fit.alternatives for fit in fits if fit.alternatives]
    if not found:
        return None
    total = np.sum([each.shortfall for each in found], axis=0, dtype=np.int64)
    shortfall = np.minimum(total - total.min(), 255).astype(np.uint8)
    favoured = [each.neighbours for each in found if each.neighbours]
    neighbours = Pose(*np.median(favoured, axis=0).tolist()) if favoured else None
    return Alternatives(shortfall, found[0].step_m, None, neighbours)


def _with_rival(fit: Fit) -> Fit:
    found = fit.alternatives
    if found is None:
        return fit
    return replace(fit, alternatives=replace(found, second_best=second_best(found, fit.pose)))
