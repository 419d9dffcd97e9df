"""Whether moving only some buildings puts them on top of those that stay."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..data import wkb
from ..data.footprint import Footprint
from ..data.frame import Projection
from ..data.proposal import Change
from ..data.repair import MAX_SIZE_M
from ..execution.batches import batches
from ..execution.tiles import neighbourhoods
from ..maths.geometry import box_pairs
from ..registration.flags import OVERLAP_M2, newly_overlap
from ..review.outcome import Outcome
from ..run.soundness import LARGEST
from ..wording import counted, figure

MOST_NAMED = 5  # groups, in the warning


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
    drawn = outcome.source.wkbs
    is_changed = np.zeros(len(drawn), bool)
    is_changed[outcome.moving] = True
    is_changed[list(reshaped)] = True
    stays = ~is_changed & [
        not each.is_approved and row + 1 not in gone for row, each in enumerate(outcome.buildings)
    ]
    if not (stays.any() and (is_changed.any() or outcome.added)):
        return set()

    now = [*outcome.geometries(), *outcome.added]
    for row, outline in reshaped.items():
        now[row] = outline
    is_changed = np.append(is_changed, np.ones(len(outcome.added), bool))
    stays = np.append(stays, np.zeros(len(outcome.added), bool))
    overlapped = set()
    for pairs in _meeting(outcome.file.projection, now, is_changed, stays):
        rows = np.unique(pairs).tolist()
        after = {rows[each.row]: each for each in outcome.file.in_frame([now[row] for row in rows])}
        before = {
            rows[each.row]: each
            for each in outcome.file.in_frame([drawn[row] for row in rows if row < len(drawn)])
        }
        for row, still in pairs.tolist():
            if row in after and still in after and _is_new_overlap(before.get(row), after[row], after[still]):
                overlapped.add(still)
    return overlapped


def _is_new_overlap(drawn: Footprint | None, now: Footprint, still: Footprint) -> bool:
    if drawn:
        return newly_overlap(drawn, still, now.shape, still.shape)
    return now.shape.intersection(still.shape).area > OVERLAP_M2


def _meeting(
    projection: Projection, geometries: Sequence[bytes | None], is_changed: np.ndarray, stays: np.ndarray
) -> Iterator[np.ndarray]:
    """For each tile, (pair, 2) positions of a changed geometry and a staying one whose bounds meet."""
    parts = (geometries[batch] for batch in batches(len(geometries), wkb.GEOMETRIES_AT_ONCE))
    boxes = np.concatenate(
        [wkb.bounds_of_all(projection.project([each or b"" for each in part])) for part in parts]
    )
    with np.errstate(invalid="ignore", over="ignore"):
        is_building = ((boxes[:, 2:] - boxes[:, :2]).max(axis=1) <= 2 * MAX_SIZE_M) & (
            np.abs(boxes) < LARGEST
        ).all(axis=1)
    known = np.flatnonzero(is_building & (is_changed | stays))
    for tile in (known[each] for each in neighbourhoods(boxes[known], 0)):
        if stays[tile].any():
            pairs = tile[box_pairs(boxes[tile])]
            pairs = np.concatenate([pairs, pairs[:, ::-1]])
            yield pairs[is_changed[pairs[:, 0]] & stays[pairs[:, 1]]]
