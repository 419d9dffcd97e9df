"""Refitting the pending groups to those that the analyst has approved, which are control points.

Two things are learned. A correction that control points share, as where a photo's roofs lean, is passed on
to the groups around. And a group that may be on the wrong roof is weighed again, with the control points'
shifts for a prior. Both start from the run as it was found, so refitting twice changes nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..data.pose import Pose, about
from ..data.result import SURE, Flag
from ..errors import CannotFix
from ..execution.progress import SILENT, Progress
from ..maths.shift_field import FieldFit, Shifts, fit_field
from ..run.file import RunFile
from ..run.state import VERDICTS, Changes, GroupState, ReviewState, Standing, StoredVerdict, change
from ..wording import counted, metres
from .regroup import judged
from .relocation import Expectation, Relocation, relocation
from .review import Review

MIN_CONTROL_POINTS = 3  # with fewer, none can be checked against the others
LEAST_MOVE_M = 0.1  # less could not be seen
KEPT_SHARES = (1.0, 0.5, 0.0)  # of the run's own shifts, where those prove wrong. The most wins a tie
FAR_M = 400.0  # what control points teach fades at about this distance from them
LEAST_COVERAGE = 0.5  # with less, the control points expect nothing of a group
SCATTER_M = 1.5  # of shifts around their field, until the control points say otherwise
SCATTER_COUNT = 3  # control points that this guess is worth
RAYLEIGH_MEDIAN = 1.18  # the median distance, in spreads


@dataclass(frozen=True)
class RefitSummary:
    control_points: int
    moves_m: Sequence[float]  # of each group that moved

    def __str__(self) -> str:
        controls = counted(self.control_points, "accepted or adjusted group")
        if not self.moves_m:
            return f"The {controls} show no error that the pending ones share, so nothing moved."
        moved = counted(len(self.moves_m), "pending group")
        return f"Learned from {controls}: moved {moved}, by a median of {metres(np.median(self.moves_m))}."


def check_refittable(review: Review) -> None:
    if review.unsaved:
        raise review.unsaved
    if sum(map(_is_control_point, review.groups.values())) < MIN_CONTROL_POINTS:
        raise CannotFix(f"Accept or correct at least {MIN_CONTROL_POINTS} groups first, to learn from.")
    if not any(map(_can_learn, review.groups.values())):
        raise CannotFix("No group on the raster is pending, so there is nothing to refit.")


def refit(review: Review, progress: Progress = SILENT) -> RefitSummary:
    """As one step of the history."""
    check_refittable(review)
    file = review.file
    controls = [state for state in review.groups.values() if _is_control_point(state)]
    pending = {group_id: state for group_id, state in review.groups.items() if _can_learn(state)}
    found = review.state.as_found()
    found_controls = _Found.of(file, found, controls)
    found_pending = _Found.of(file, found, list(pending.values()))
    approved_m = np.array([state.pose[:2] for state in controls])
    fits = _fields(found_controls, approved_m, progress.part(0, 0.5))
    coverage = _coverage(found_controls, found_pending)
    corrections_m = coverage[:, None] * _corrections(fits, found_pending)
    priors = _expectations(fits[0.0], found_pending, coverage)

    changes: Changes = []
    moves_m = []
    for at, (group_id, state) in enumerate(pending.items()):
        progress.part(0.5, 1).report(at / len(pending))
        verdicts = found.verdicts_of(state)
        pose = Pose(*(found_pending.poses[at] + (*corrections_m[at], 0)).tolist())
        if other := relocation(file.alternatives(state), pose, corrections_m[at], verdicts, priors[at]):
            pose = other.pose
            verdicts = [_relocated(each, other) for each in verdicts]
        if (move_m := float(np.hypot(*np.subtract(pose, state.pose)[:2]))) >= LEAST_MOVE_M:
            changes += _refitting(review.state, group_id, pose, verdicts)
            moves_m.append(move_m)
    review.decide("refit", changes)
    return RefitSummary(len(controls), moves_m)


class _Found(NamedTuple):
    """Some groups as the run left them."""

    places: np.ndarray  # (n, 2) pivots in the frame
    poses: np.ndarray  # (n, 3)

    @classmethod
    def of(cls, file: RunFile, found: ReviewState, states: Sequence[GroupState]) -> _Found:
        origins = [found.groups[state.origin_id] for state in states]
        pivots = file.projection.to_frame(np.array([state.pivot for state in states]))
        origin_pivots = file.projection.to_frame(np.array([origin.pivot for origin in origins]))
        poses = [about(origin.pose, old, new) for origin, old, new in zip(origins, origin_pivots, pivots)]
        return cls(pivots, np.array(poses))

    @property
    def shifts_m(self) -> np.ndarray:
        return self.poses[:, :2]


def _fields(controls: _Found, approved_m: np.ndarray, progress: Progress) -> dict[float, FieldFit]:
    """For each kept share of the run's shifts, the field of what the (n, 2) approved shifts add to it."""
    groups = np.arange(len(approved_m))
    fits = {}
    for done, kept in enumerate(KEPT_SHARES):
        shifts = Shifts(controls.places, approved_m - kept * controls.shifts_m, groups)
        part = progress.part(done / len(KEPT_SHARES), (done + 1) / len(KEPT_SHARES))
        fits[kept] = fit_field(shifts, part.report)
    return fits


def _coverage(controls: _Found, pending: _Found) -> np.ndarray:
    """How far the control points speak for each pending group, as (n,) shares from 0 to 1."""
    ranks = range(1, MIN_CONTROL_POINTS + 1)
    distances_m, _ = cKDTree(controls.places).query(pending.places, ranks)
    return np.minimum(np.exp(-0.5 * (distances_m / FAR_M) ** 2).sum(axis=1), 1)


def _corrections(fits: dict[float, FieldFit], pending: _Found) -> np.ndarray:
    """The (n, 2) metres to add to the pending shifts. They are 0 unless the control points share an error."""
    if not fits[1.0].is_significant:
        return np.zeros_like(pending.shifts_m)
    kept = min(fits, key=lambda share: fits[share].misses_m.mean())
    return fits[kept].field.at(pending.places) - (1 - kept) * pending.shifts_m


def _expectations(fit: FieldFit, pending: _Found, coverage: np.ndarray) -> list[Expectation | None]:
    """What the approved shifts' field expects of each pending group, or None far from control points."""
    count = len(fit.misses_m)
    variance_m2 = count * (np.median(fit.misses_m) / RAYLEIGH_MEDIAN) ** 2 + SCATTER_COUNT * SCATTER_M**2
    spread_m = float(np.sqrt(variance_m2 / (count + SCATTER_COUNT)))
    return [
        Expectation(shift_m, spread_m) if covered > LEAST_COVERAGE else None
        for shift_m, covered in zip(fit.field.at(pending.places), coverage)
    ]


def _is_control_point(state: GroupState) -> bool:
    """To accept a group where the raster shows nothing says nothing of where it belongs."""
    is_blind = state.flag in (Flag.OUTSIDE, Flag.NO_DATA) and not state.was_adjusted
    return state.is_approved and not state.change and not is_blind


def _can_learn(state: GroupState) -> bool:
    return state.is_pending and not state.change and state.standing is not Standing.OFF_RASTER


def _relocated(verdict: StoredVerdict, other: Relocation) -> StoredVerdict:
    """The raster spoke for another place, so this one still needs a look."""
    if verdict.confidence is None:
        return verdict
    flag = Flag.AMBIGUOUS.value if verdict.flag in (Flag.NONE, Flag.AT_LIMIT, Flag.OVERLAP) else verdict.flag
    return StoredVerdict(round(min(other.chance, SURE - 0.01), 3), flag, round(other.uncertainty_m, 2))


def _refitting(review: ReviewState, group_id: int, pose: Pose, verdicts: Sequence[StoredVerdict]) -> Changes:
    state = review.groups[group_id]
    before = review.verdicts_of(state)
    if before == verdicts:
        return change(group_id, state, pose=pose)

    def rows(of_members: Sequence[StoredVerdict]) -> dict[str, list]:
        return {VERDICTS: [(number, *each) for number, each in zip(state.members, of_members)]}

    refitted = judged(state._replace(pose=pose), verdicts)
    return [*change(group_id, state, **refitted._asdict()), (group_id, rows(before), rows(verdicts))]
