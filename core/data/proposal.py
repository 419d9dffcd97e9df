"""A change that no rigid move can make."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from ..geometry import Shape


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
