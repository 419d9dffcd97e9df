"""Whether moving only some buildings puts them on top of those that stay."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data import wkb
from ..data.proposal import Change
from ..maths.geometry import bounds_around, box_pairs
from ..registration.flags import OVERLAP_M2, newly_overlap
from ..review.outcome import Outcome
from ..wording import counted, figure

MOST_NAMED = 5


def overlap_warnings(outcome: Outcome) -> list[str]:
    rows = _overlapped_rows(outcome)
    if not rows:
        return []
    group_ids = sorted({group_id for row in rows if (group_id := outcome.buildings[row].group_id)})
    named = ", ".join(map(str, group_ids[:MOST_NAMED]))
    if len(group_ids) > MOST_NAMED:
        named += f" and {figure(len(group_ids) - MOST_NAMED)} more"
    advice = f" Review the group{'s' * (len(group_ids) > 1)} {named}." if group_ids else ""
    return [f"Moved or new buildings now overlap {counted(len(rows), 'building')} that stayed.{advice}"]


def _overlapped_rows(outcome: Outcome) -> set[int]:
    """Of the buildings that are pending or rejected."""
    gone = {each.building for each in outcome.accepted if each.change == Change.GONE}
    reshaped = outcome.reshaped
    changed = {*outcome.moving, *reshaped}
    staying = [
        row
        for row, each in enumerate(outcome.buildings)
        if not each.is_approved and row not in changed and row + 1 not in gone and outcome.source.wkbs[row]
    ]
    if not (staying and (changed or outcome.added)):
        return set()
    geometries = [each or b"" for each in outcome.geometries()]
    after = [*(reshaped.get(row) or geometries[row] for row in changed), *outcome.added]
    before = [*(outcome.source.wkbs[row] for row in changed), *[None] * len(outcome.added)]
    overlapped = set()
    for at, other in _meeting(after, [geometries[row] for row in staying]):
        shapes = {
            each.row: each
            for each in outcome.file.in_frame([geometries[staying[other]], after[at], before[at]])
        }
        still, now, drawn = map(shapes.get, range(3))
        if not (still and now):
            continue
        if drawn:
            is_new = newly_overlap(drawn, still, now.shape, still.shape)
        else:
            is_new = now.shape.intersection(still.shape).area > OVERLAP_M2
        if is_new:
            overlapped.add(staying[other])
    return overlapped


def _meeting(first: Sequence[bytes], second: Sequence[bytes]) -> list[tuple[int, int]]:
    """Positions in each, of geometries whose bounds meet."""
    boxes = np.array([bounds_around(wkb.points(each)) for each in (*first, *second)])
    known = np.flatnonzero(np.isfinite(boxes).all(axis=1))
    pairs = known[box_pairs(boxes[known])].tolist()
    return [(one, other - len(first)) for one, other in pairs if one < len(first) <= other]
