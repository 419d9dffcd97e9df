"""Carrying from end to end. The dock, Processing and the command all come through here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pyproj import CRS

from ...data.footprint import read_footprints
from ...data.frame import Frame, Projection
from ...data.pose import displacement
from ...data.table import Table
from ...errors import MissingCrs, NothingAccepted
from ...execution.progress import Progress
from ...formats import (
    RASTER_FORMATS,
    VECTOR_FORMATS,
    checked_suffix,
)
from ...io import vector_writer
from ...io.atomic import check_destination, written_whole
from ...maths.shift_field import FieldFit, Shifts, fit_field
from ...review.outcome import Outcome
from ...run.summary import shift_in_words
from ...wording import counted, metres
from .rasters import VirtualRaster, write_points
from .vectors import Anchors, carried


@dataclass(frozen=True)
class CarrySummary:
    """What was carried. `str()` gives it in words."""

    buildings: int  # whose shifts the field is fitted to
    offset_m: tuple[float, float]  # east and north, from the footprints to the raster
    is_one_shift: bool
    held_out_error_m: float | None  # the field's mean error; None if there is only one group
    josm_offset: str  # that moves the imagery onto the footprints, as JOSM takes it in Web Mercator
    features: int | None = None  # None for a raster
    far_features: int = 0  # which got little but the offset
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        shift = shift_in_words(*self.offset_m)
        kind = f"One shift of {shift} fits" if self.is_one_shift else f"A smooth field around {shift} fits"
        error = (
            "" if self.held_out_error_m is None else f", to {metres(self.held_out_error_m)} on those held out"
        )
        sentences = [f"{kind} {counted(self.buildings, 'building')}{error}."]
        if self.features is None:
            sentences.append("The raster goes the other way.")
            sentences += [f"Its imagery offset in JOSM is “{self.josm_offset}”."] * bool(self.josm_offset)
        else:
            sentences.append(f"Moved {counted(self.features, 'feature')}.")
        if self.far_features:
            sentences.append(
                f"Far from any accepted building, {counted(self.far_features, 'feature')} got the offset."
            )
        return " ".join([*sentences, *self.warnings])


def carry_vector(
    outcome: Outcome, table: Table, out: Path, progress: Progress, overwrite: bool = False
) -> CarrySummary:
    _check(out, VECTOR_FORMATS, [*outcome.file.inputs, *table.inputs])
    if not overwrite:
        vector_writer.check_holds_no_more(out)
    if not table.crs_wkt:
        raise MissingCrs(table.name)
    frame = outcome.file.frame
    anchors, shifts = _accepted(outcome)
    fit = fit_field(shifts, progress.part(0, 0.3).report)
    projection = Projection(table.crs_wkt, frame)
    moved, far = carried(table, projection, fit.field, anchors, shifts.places, progress.part(0.3, 0.9))
    with written_whole(out) as draft:
        warnings = (*table.warnings, *vector_writer.write_vector(moved, draft))
    features = sum(map(bool, table.wkbs))
    return replace(_summary(fit, shifts, frame), features=features, far_features=far, warnings=warnings)


def carry_raster(
    outcome: Outcome, path: Path, out: Path, progress: Progress, crs_wkt: str = ""
) -> CarrySummary:
    """Where one shift is enough, the pixels stay as they are. `crs_wkt` takes the place of the file's own."""
    _check(out, RASTER_FORMATS, [*outcome.file.inputs, str(path)])
    raster = VirtualRaster.of(path, crs_wkt)
    check_destination(out, raster.files)
    frame = outcome.file.frame
    _, shifts = _accepted(outcome)
    fit = fit_field(shifts, progress.part(0, 0.2).report)
    points = raster.control_points(fit.field, frame)
    with written_whole(out) as draft:
        if out.suffix.lower() == ".points":
            write_points(points, raster.info.crs_wkt, draft)
        else:
            moved = raster.shifted(points) if fit.field.is_even else raster.warped(points)
            moved.write(draft, progress.part(0.2, 1))
    is_coarse = not fit.field.is_even and points.step_m > fit.field.spacing_m
    warning = (
        f"On so large a raster the field is followed only every {metres(points.step_m)}. Carry its tiles."
    )
    return replace(_summary(fit, shifts, frame), warnings=(warning,) * is_coarse)


def _check(out: Path, formats: dict[str, str], inputs: Sequence[str]) -> None:
    checked_suffix(out, formats)
    check_destination(out, inputs)


def _accepted(outcome: Outcome) -> tuple[Anchors, Shifts]:
    footprints = read_footprints(outcome.source, outcome.file.projection)
    footprints = [each for each in footprints if outcome.buildings[each.row].state]
    buildings = [outcome.buildings[each.row] for each in footprints]
    is_approved = np.array([each.is_approved for each in buildings], bool)
    if not is_approved.any():
        raise NothingAccepted
    pivots, poses = outcome.moves([each.row for each in footprints])
    places = np.array([each.centroid for each in footprints])
    shifts = Shifts(
        places, displacement(places - pivots, poses), np.array([each.group_id for each in buildings])
    )
    return Anchors(footprints, pivots, poses * is_approved[:, None]), shifts.subset(is_approved)


def _summary(fit: FieldFit, shifts: Shifts, frame: Frame) -> CarrySummary:
    east_m, north_m = fit.field.offset_m.tolist()
    middle = np.median(shifts.places, axis=0)
    return CarrySummary(
        len(shifts.places),
        (east_m, north_m),
        fit.field.is_even,
        fit.error_m,
        _josm_offset(middle, middle + fit.field.offset_m, frame),
    )


def _josm_offset(drawn: np.ndarray, shown: np.ndarray, frame: Frame) -> str:
    """JOSM adds it to the imagery's place, in its projection's units. A site grid has none."""
    if CRS(frame.crs_wkt).geodetic_crs is None:
        return ""
    start, end = Projection("EPSG:3857", frame).from_frame(np.array([shown, drawn]))
    east, north = (end - start).tolist()
    return f"{east:.2f}; {north:.2f}"
