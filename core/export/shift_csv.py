"""The table of shifts."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

from ..data.pose import Pose
from ..data.table import distinct_fields, free_name
from ..review.outcome import Outcome
from ..run import layout, versions
from ..run.rows import move_values

FORMULA_STARTS = ("=", "+", "-", "@")


def write_shifts(outcome: Outcome, path: Path, only_moved: bool) -> None:
    fields = [each for each in versions.building_fields(outcome.file.version) if each != layout.FIT]
    ours = [layout.BUILDING_KEY, *(field.name for field in fields)]
    theirs = [field.name for field in distinct_fields(outcome.source.fields, ours)]
    has_notes = any(state.note for state in outcome.groups.values())
    last = [free_name("review_note", ours + theirs)] if has_notes else []
    buildings = zip(outcome.buildings, outcome.own_poses(), outcome.source.rows)
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark to read UTF-8
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_inert, ours + theirs + last))
        for number, (each, pose, row) in enumerate(buildings, 1):
            if each.moves or (outcome.removed_m and each.is_approved) or not only_moved:
                moves = (round(value, 3) for value in move_values(Pose(*pose.tolist())))
                values = (
                    number,
                    each.group_id,
                    *moves,
                    each.confidence,
                    each.flag,
                    each.status,
                    each.uncertainty_m,
                )
                note = [each.state.note if each.state else ""] if has_notes else []
                writer.writerow(map(_inert, (*values[: len(ours)], *row, *note)))


def _inert(value: Any) -> Any:
    """A spreadsheet shows text that starts with an apostrophe, and never evaluates it."""
    if isinstance(value, str) and (
        value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("\t", "\r"))
    ):
        return "'" + value
    return value.hex() if isinstance(value, bytes) else value
