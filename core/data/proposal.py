"""A change that no rigid move can make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from ..maths.geometry import Shape
from .table import Field, Kind

SAME_BUILDING_IOU = 0.25  # an outline that is this like a new building is of that building


class Change(str, Enum):
    NEW = "new"
    RESHAPED = "reshaped"
    GONE = "gone"


@dataclass(frozen=True)
class Proposal:
    change: Change
    shape: Shape  # in the frame
    row: int | None = None  # of the footprint that it concerns
    wall_height_m: float | None = None
    note: str = ""
    confidence: float | None = None  # that it is right


def new_building_values(fields: Sequence[Field]) -> tuple[str | None, ...]:
    """`building=yes` where there is such a field, and nothing else."""
    return tuple(
        "yes" if (each.name.lower(), each.kind) == ("building", Kind.TEXT) else None for each in fields
    )
