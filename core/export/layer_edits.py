"""The edits that bring a layer to a review's present state, from whichever state it was left in."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..data.proposal import SAME_BUILDING_IOU, Change, new_building_values
from ..data.table import Table
from ..errors import CannotExport
from ..maths.geometry import iou, overlapping
from ..review.outcome import Outcome, staying_in_words
from ..run.applied import Applied, AppliedShape, read_applied, read_applied_shapes
from ..run.state import GroupState
from ..wording import counted, figure
from .overlaps import overlap_warnings
from .recognition import Features, paired

Outlines = dict[GroupState, list[bytes]]


@dataclass
class LayerEdits:
    """Rows are the layer's. `str()` gives the edits in words."""

    moved: dict[int, bytes] = field(default_factory=dict)
    restored: dict[int, bytes] = field(default_factory=dict)  # to how they were drawn
    reshaped: dict[int, bytes] = field(default_factory=dict)
    added: list[bytes] = field(default_factory=list)
    deleted: list[int] = field(default_factory=list)  # added once, and no longer accepted
    applied: list[Applied] = field(default_factory=list)  # to be recorded in the run
    applied_shapes: list[AppliedShape] = field(default_factory=list)  # likewise
    spared: int = 0
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def changed(self) -> dict[int, bytes]:
        return {**self.moved, **self.restored, **self.reshaped}

    @property
    def is_empty(self) -> bool:
        return not (self.changed or self.added or self.deleted)

    def __str__(self) -> str:
        counts = {
            "moved": len(self.moved),
            "put back": len(self.restored),
            "reshaped": len(self.reshaped),
            "added": len(self.added),
            "removed": len(self.deleted),
        }
        done = ", ".join(f"{verb} {counted(count, 'building')}" for verb, count in counts.items() if count)
        first = f"{done.capitalize()}." if done else "The layer needs no change."
        return " ".join([first, *self.remarks, *self.warnings])


def plan_edits(outcome: Outcome, layer: Table, automatic: Collection[str] = ()) -> LayerEdits:
    """`automatic` names the fields that the layer fills by itself in a new feature."""
    features = Features(layer.wkbs, outcome.file.projection)
    edits = LayerEdits()
    outlines = _outlines(outcome)
    found = _plan_buildings(outcome, outlines, layer, features, edits)
    if outcome.buildings and not found:
        raise CannotExport(
            f"“{layer.name}” has none of the run's buildings. "
            "Choose the layer that the run was made from, or export to a file."
        )
    _plan_new_buildings(outcome, outlines, layer, features, found, automatic, edits)
    approved = (each for each in outlines if each.is_approved)
    edits.applied_shapes = [(each.origin_id, bytes.fromhex(each.outline), each.building) for each in approved]
    summary = outcome.summary()
    if staying := staying_in_words(summary.rejected, summary.pending):
        edits.remarks.append(staying)
    if gone := sum(each.change == Change.GONE for each in outcome.accepted):
        edits.remarks.append(f"Not deleted, though accepted as gone: {figure(gone)}.")
    if edits.spared:
        edits.warnings.append(f"Spared {counted(edits.spared, 'building')} that you have edited or deleted.")
    edits.warnings += overlap_warnings(outcome)
    return edits


def _outlines(outcome: Outcome) -> Outlines:
    """For each proposal of a shape, its present outline and then those that a layer has had from us."""
    states = [each for each in outcome.groups.values() if each.change in (Change.NEW, Change.RESHAPED)]
    found = {each: [bytes.fromhex(each.outline)] for each in states}
    for group_id, outline, building in read_applied_shapes(outcome.file):
        state = outcome.groups.get(group_id)
        if state is None or not state.change or state.building != building:  # it was undone
            kind = Change.RESHAPED if building else Change.NEW
            state = outcome.file.proposal(group_id, kind, outline, building=building)
        found.setdefault(state, [outline]).append(outline)
    return found


def _plan_buildings(
    outcome: Outcome, outlines: Outlines, layer: Table, features: Features, edits: LayerEdits
) -> set[int]:
    """Returns the layer's rows that are the run's buildings."""
    reshaped = outcome.reshaped
    moving = [row for row in outcome.moving if row not in reshaped]
    targets = {**dict(enumerate(outcome.geometries())), **reshaped}
    earlier = read_applied(outcome.file)
    places = [(row, geometry) for row, geometry in _places(outcome, earlier, outlines) if geometry]
    agreement = _Agreement(outcome.source, layer)
    ranks: dict[tuple[int, int], tuple[int, bool]] = {}
    for (row, geometry), matches in zip(places, features.rows_like([geometry for _, geometry in places])):
        for match in matches:
            rank = agreement.of(row, match), geometry == targets[row]
            ranks[row, match] = max(rank, ranks.get((row, match), rank))
    matched = paired(ranks)

    for row, match in matched.items():
        _, is_in_place = ranks[row, match]
        if is_in_place:
            continue
        if row in reshaped:
            kind = edits.reshaped
        else:
            kind = edits.moved if outcome.buildings[row].moves else edits.restored
        kind[match] = targets[row] or b""
    concerned = {*moving, *reshaped, *(int(number) - 1 for number, *_ in earlier)}
    edits.spared += len(concerned - matched.keys())
    moves = np.hstack(outcome.moves(moving)).tolist() if moving else []
    edits.applied = [(row + 1, *move) for row, move in zip(moving, moves) if row in matched]
    return set(matched.values())


def _places(
    outcome: Outcome, earlier: Sequence[Applied], outlines: Outlines
) -> Iterator[tuple[int, bytes | None]]:
    """Each building's row, with every geometry that it has had from us, or would get now."""
    drawn = outcome.source.wkbs
    yield from enumerate(drawn)
    grouped = [row for row, each in enumerate(outcome.buildings) if each.state]
    yield from zip(grouped, outcome.moved([drawn[row] or b"" for row in grouped], grouped))
    rows = [int(number) - 1 for number, *_ in earlier]
    _, pivots, poses = np.split(np.reshape(earlier, (-1, 6)), [1, 3], axis=1)
    yield from zip(rows, outcome.file.projection.move([drawn[row] or b"" for row in rows], pivots, poses))
    for state in (each for each in outlines if each.change == Change.RESHAPED):
        yield from ((state.building - 1, each) for each in outlines[state])


class _Agreement:
    """How many attributes a building and a feature share. That tells apart two that have the same corners."""

    def __init__(self, source: Table, layer: Table) -> None:
        self._source = source
        self._layer = layer
        names = [each.name for each in layer.fields]
        self._columns = [
            (at, names.index(each.name)) for at, each in enumerate(source.fields) if each.name in names
        ]

    def of(self, row: int, layer_row: int) -> int:
        ours = self._source.rows[row]
        theirs = self._layer.rows[layer_row]
        return sum(ours[one] == theirs[other] for one, other in self._columns)


def _plan_new_buildings(
    outcome: Outcome,
    outlines: Outlines,
    layer: Table,
    features: Features,
    known: Collection[int],
    automatic: Collection[str],
    edits: LayerEdits,
) -> None:
    """`known` are the layer's rows that are the run's other buildings."""
    typed = [at for at, each in enumerate(layer.fields) if each.name not in automatic]
    ours = new_building_values(layer.fields)
    for state in (each for each in outlines if each.change == Change.NEW):
        geometry = outlines[state][0]
        present, *earlier = features.rows_like(outlines[state])
        rows = sorted({row for matches in (present, *earlier) for row in matches if row not in known})
        if not state.is_approved:
            blank = [row for row in rows if all(layer.rows[row][at] in (None, "", ours[at]) for at in typed)]
            edits.deleted += blank
            edits.spared += len(rows) - len(blank)
        elif rows and not set(rows) & set(present):
            edits.reshaped[rows[0]] = geometry
        elif not rows and _is_covered(outcome, geometry, layer, features, known):
            edits.spared += 1
        elif not rows:
            edits.added.append(geometry)


def _is_covered(
    outcome: Outcome, geometry: bytes, layer: Table, features: Features, known: Collection[int]
) -> bool:
    """By a feature of about its size that is none of the run's: the user has drawn it, or edited ours."""
    (new,) = outcome.file.in_frame([geometry])
    others = [layer.wkbs[row] for row in overlapping(features.boxes, new.bounds) if row not in known]
    return any(iou(each.shape, new.shape) >= SAME_BUILDING_IOU for each in outcome.file.in_frame(others))
