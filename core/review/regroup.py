"""Splitting a group, so that its buildings can be decided apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count

from ..data.group import Group
from ..data.pose import about
from ..data.result import SURE, Flag
from ..run.file import RunFile
from ..run.state import Changes, GroupState, ReviewState, StoredVerdict, change


def free_ids(review: ReviewState) -> Iterator[int]:
    return count(max(review.groups) + 1)


def split(
    file: RunFile, review: ReviewState, group_id: int, parts: Sequence[GroupState], new_ids: Iterator[int]
) -> Changes:
    """Each part is a variant of the group's state with some of its members. The first keeps the id."""
    first, *others = [_standing_alone(file, review, each) for each in parts] if len(parts) > 1 else parts
    added: Changes = [(next(new_ids), None, each._asdict()) for each in others]
    return change(group_id, review.groups[group_id], **first._asdict()) + added


def _standing_alone(file: RunFile, review: ReviewState, part: GroupState) -> GroupState:
    """At the same place, but with a pivot and a verdict of its own."""
    pivot = Group(file.in_frame(file.originals(part.members))).pivot
    x, y = file.projection.from_frame(pivot[None])[0].tolist()
    pose = about(part.pose, file.pivot_of(part), pivot)
    return judged(part._replace(pivot=(x, y), pose=pose), review.verdicts_of(part))


def judged(state: GroupState, verdicts: Sequence[StoredVerdict]) -> GroupState:
    """As sure as its least sure building, and with a flag that all share or that needs a look in any."""
    confidence = min(verdicts, key=lambda each: each.confidence or 0).confidence
    flags = {each.flag for each in verdicts}
    if len(flags) == 1:
        flag = flags.pop()
    elif confidence is not None and confidence < SURE:
        flag = Flag.AMBIGUOUS.value
    else:
        flag = Flag.OVERLAP.value if Flag.OVERLAP in flags else Flag.NONE.value
    return state._replace(confidence=confidence, flag=flag)
