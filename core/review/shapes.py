"""A building's move and its new shape are one decision. This is how each follows the other."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from ..data.pose import Move, Pose, stacked
from ..data.proposal import Change
from ..data.result import Status
from ..run.file import RunFile
from ..run.state import Changes, Decision, GroupState, ReviewState, Standing, change

Groups = Mapping[int, GroupState]

ROUNDING_M = 1e-6  # splitting a group moves its buildings by less, through rounding


def shape_ids(groups: Groups, buildings: Collection[int] | None = None) -> dict[int, int]:
    """By building, the proposal of its new shape, unless that is rejected."""
    wanted = None if buildings is None else set(buildings)
    return {
        state.building: group_id
        for group_id, state in groups.items()
        if state.building and (wanted is None or state.building in wanted)
        if state.change == Change.RESHAPED and state.status != Status.REJECTED
    }


def by_group(groups: Groups, buildings: Iterable[int]) -> dict[int, tuple[int, ...]]:
    """Those of the buildings that each group has."""
    wanted = set(buildings)
    return {
        group_id: tuple(number for number in state.members if number in wanted)
        for group_id, state in (groups.items() if wanted else ())
        if not wanted.isdisjoint(state.members)
    }


def sure_ones(groups: Groups, kind: str) -> list[int]:
    """The pending groups, or proposals of one kind, that a spot check is enough for.

    To accept a shape is to accept a move, so the shapes in doubtful groups wait for those.
    """
    pending = {group_id: state for group_id, state in groups.items() if state.is_pending}
    doubtful = {
        number for each in pending.values() if each.standing is not Standing.SURE for number in each.members
    }
    return [
        group_id
        for group_id, state in pending.items()
        if state.change == kind and state.standing is Standing.SURE and state.building not in doubtful
    ]


def confident_outlines(review: ReviewState, confidence: float) -> list[int]:
    """The pending new buildings and shapes that reach it. So must a shape's move, unless that is decided."""
    groups = review.groups
    found = {
        i: each for i, each in groups.items() if each.is_pending and each.is_outline_that_reaches(confidence)
    }
    held_back = {
        number
        for group_id, numbers in by_group(groups, (each.building for each in found.values())).items()
        for number in numbers
        if not groups[group_id].is_approved
        if not (groups[group_id].is_pending and review.verdicts[number - 1].reaches(confidence))
    }
    return [group_id for group_id, state in found.items() if state.building not in held_back]


def following(file: RunFile, review: ReviewState, changes: Changes) -> Changes:
    """What these changes do to new shapes: those move with their buildings, and are rejected with them."""
    touched = {group_id: review.groups.get(group_id) for group_id, _, _ in changes}
    before = {number: state for state in touched.values() if state for number in state.members}
    if not (shapes := shape_ids(review.groups, before) if before else {}):
        return []
    later = review.copy()
    later.history[later.done :] = [Decision("", changes)]
    later.step_to(later.done + 1)
    after = {
        number: state for each in touched if (state := later.groups.get(each)) for number in state.members
    }
    numbers = list(shapes)
    starts = zip(*file.moves(numbers, [before[each] for each in numbers]))
    ends = zip(*file.moves(numbers, [after[each] for each in numbers]))
    further: Changes = []
    for (number, group_id), start, end in zip(shapes.items(), starts, ends):
        shape = later.groups.get(group_id)
        if shape is None or shape.outline != review.groups[group_id].outline:
            continue
        values = {}
        move = Move(end[0], Pose(*end[1])).after(Move(start[0], Pose(*start[1])).undone())
        if np.abs(move.pose).max() > ROUNDING_M:
            (values,) = file.outline_values(
                file.projection.move([bytes.fromhex(shape.outline)], *stacked([move]))
            )
        if after[number].status == Status.REJECTED != before[number].status:
            values["status"] = Status.REJECTED.value
        further += change(group_id, shape, **values)
    return further
