"""Taking a run as footprints."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..data.table import Table
from ..run import layout, versions
from ..run.file import RunFile
from ..run.reader import is_run
from ..wording import counted
from .outcome import Outcome


def with_decisions(table: Table, accept_above: float | None = None) -> Table:
    """If `table` is a run's buildings, those buildings as an export would have them; otherwise itself."""
    if not _has_our_fields(table) or not is_run(Path(table.source)):
        return table
    outcome = Outcome.of_run(Path(table.source), accept_above)
    rows = [number - 1 for number in table.column(layout.BUILDING_KEY)]
    unplaced = (row for row, each in enumerate(outcome.buildings) if each.state and each.status == "pending")
    corrected = replace(outcome.corrected(), doubtful=frozenset(unplaced))
    pending = len(corrected.doubtful.intersection(rows))
    warning = (
        f"{counted(pending, 'building')} of the run not yet reviewed stayed at the original place. "
        "Review them, or accept the confident ones (--accept-above)."
    )
    return replace(
        corrected.subset([*rows, *range(len(outcome.buildings), len(corrected.rows))]),
        source=table.source,
        warnings=[warning] * bool(pending),
    )


def files_behind(source: str) -> list[str]:
    """The file and, if it is a run, those that it was made from."""
    return RunFile(Path(source)).inputs if source and is_run(Path(source)) else [source]


def _has_our_fields(table: Table) -> bool:
    names = [field.name for field in table.fields]
    endings = ([field.name for field in versions.building_fields(each)] for each in versions.VERSIONS)
    return names[:1] == [layout.BUILDING_KEY] and any(names[-len(ours) :] == ours for ours in endings)
