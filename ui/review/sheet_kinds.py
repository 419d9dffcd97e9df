"""What a sheet asks of each kind of thing, in the order in which the sheets come."""

from __future__ import annotations

from typing import NamedTuple

from ...core.data.proposal import Change
from ..common import tr


class SheetKind(NamedTuple):
    title: str
    noun: str  # of one
    question: str
    mark: str  # on a picture that was clicked
    allows_unseen: bool = True  # whether the rest may be accepted after a sample


def sheet_kinds() -> dict[str, SheetKind]:
    """By `GroupState.change`. Shapes come before moves, since accepting one accepts its move too."""
    return {
        Change.RESHAPED.value: SheetKind(
            tr("new shapes"),
            "new shape",
            tr(
                "The old shape is on the left, and the new one on the right. Click each pair whose new shape "
                "fits the roof worse. The others are accepted, together with their moves."
            ),
            tr("✕ keep the old"),
        ),
        Change.NEW.value: SheetKind(
            tr("new buildings"),
            "new building",
            tr("Click each outline that is not that of one building. The others are added as new buildings."),
            tr("✕ no building"),
        ),
        Change.GONE.value: SheetKind(
            tr("buildings that may be gone"),
            "footprint",
            tr("Click each footprint in which a building still stands. The others are marked as gone."),
            tr("✕ still stands"),
            allows_unseen=False,
        ),
        "": SheetKind(
            tr("moves"),
            "group",
            tr("Click each group that is not on its building: those are rejected, and the others accepted."),
            tr("✕ wrong"),
        ),
    }
