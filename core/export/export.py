"""Exporting a review, in the format that the file's name asks for."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..errors import CannotExport
from ..formats import EXPORT_FORMATS, checked_suffix
from ..io import vector_writer
from ..io.atomic import check_destination, written_whole
from ..review.outcome import ExportSummary, Outcome
from .josm import write_josm
from .overlaps import overlap_warnings
from .report import write_report
from .shift_csv import write_shifts


def export_outcome(
    outcome: Outcome, out: Path, only_moved: bool = False, overwrite: bool = False
) -> ExportSummary:
    suffix = checked_suffix(out, EXPORT_FORMATS)
    holds_shapes = suffix not in (".csv", ".html")
    if not holds_shapes and not any(each.state for each in outcome.buildings):
        raise CannotExport(
            f"This run has only changes of shape, which {suffix} cannot hold. Export a GeoPackage."
        )
    check_destination(out, outcome.file.inputs)
    if not overwrite:
        vector_writer.check_holds_no_more(out)
    warnings: list[str] = []
    if outcome.accepted and not holds_shapes:
        warnings.append("This format holds no changes of shape. Export those as a GeoPackage.")
        outcome = replace(outcome, accepted=[])
    with written_whole(out) as draft:
        if suffix == ".csv":
            write_shifts(outcome, draft, only_moved)
        elif suffix == ".html":
            write_report(outcome, draft)
        elif suffix == ".osm":
            warnings += write_josm(outcome, draft)
        else:
            warnings += vector_writer.write_vector(outcome.corrected(only_moved), draft)
    if holds_shapes:
        warnings += overlap_warnings(outcome)
    return outcome.summary(warnings)
