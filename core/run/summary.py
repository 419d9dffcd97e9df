"""A run in a few figures and sentences."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..data.pose import common_offset_m
from ..data.result import Alignment, Fits, Flag, Status
from ..wording import counted, figure, metres
from .run import Run

LEAST_FOR_OFFSET = 5  # buildings
LEAST_OFFSET_M = 0.5  # a smaller one is not worth the question
OFFSET_PER_OWN = 3.0  # against what three buildings in four move besides
WHICH_IS_RIGHT = (
    "One offset explains most of this. Which layer is right? If the footprints are, carry the raster onto "
    "them, or export without the offset (--remove-offset)."
)
FLAG_WORDS = {
    Flag.NONE: "",
    Flag.AMBIGUOUS: "uncertain",
    Flag.AT_LIMIT: "at the shift limit",
    Flag.NOT_FOUND: "not in the raster",
    Flag.NO_DATA: "without data",
    Flag.OUTSIDE: "off the raster",
    Flag.OVERLAP: "overlapping",
    Flag.INVALID: "malformed",
}
CHANGE_WORDS = {"new": "new building", "reshaped": "new shape", "gone": "building is gone"}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
STATUS_COLOURS = {
    Status.PENDING: "#56b4e9",
    Status.ACCEPTED: "#009e73",
    Status.REJECTED: "#d55e00",
    Status.ADJUSTED: "#cc79a7",
}


@dataclass(frozen=True)
class Summary:
    """What a run did. `str()` gives it in words."""

    buildings: int
    groups: int
    median_shift_x_m: float  # over the buildings on the raster
    median_shift_y_m: float
    flags: Mapping[str, int]  # buildings per flag
    scene_offset_m: tuple[float, float] | None  # a shift, east and north, that most of the scene shares
    warnings: tuple[str, ...]
    proposals: int = 0  # of new, reshaped and gone buildings
    remarks: tuple[str, ...] = ()
    is_one_offset: bool = False  # which explains most of the run, so that it may be the raster that is off

    def __str__(self) -> str:
        shift = shift_in_words(*(self.scene_offset_m or (self.median_shift_x_m, self.median_shift_y_m)))
        counts = ", ".join(f"{figure(count)} {FLAG_WORDS[Flag(flag)]}" for flag, count in self.flags.items())
        return " ".join(
            [
                *self.warnings,
                f"Registered {counted(self.buildings, 'building')} in {counted(self.groups, 'group')}.",
                f"{'Scene-wide offset' if self.scene_offset_m else 'Median shift'}: {shift}.",
                f"Flagged: {counts}." if counts else "None is flagged.",
                *[f"Proposed {counted(self.proposals, 'change')} of shape."] * bool(self.proposals),
                *self.remarks,
                *[WHICH_IS_RIGHT] * self.is_one_offset,
            ]
        )


def summarise(run: Run) -> Summary:
    """Of a run that has an alignment."""
    alignment = cast(Alignment, run.alignment)
    count = len(run.scene.table.rows)
    values, counts = np.unique(alignment.buildings.flags, return_counts=True)
    flags = Counter(dict(zip(values.tolist(), counts.tolist())))
    flags[Flag.INVALID.value] += count - len(alignment.buildings)
    shifts_m = building_shifts(alignment.buildings, run.scene.inventory.centroids)
    x_m, y_m = common_offset_m(shifts_m).tolist()
    own_m = float(np.percentile(np.hypot(*(shifts_m - (x_m, y_m)).T), 75))
    is_offset_large = math.hypot(x_m, y_m) > max(OFFSET_PER_OWN * own_m, LEAST_OFFSET_M)
    return Summary(
        count,
        len(alignment.groups),
        x_m,
        y_m,
        {flag: number for flag, number in flags.most_common() if flag and number},
        run.scene_offset[:2] if run.scene_offset else None,
        tuple(run.warnings),
        len(run.proposals),
        tuple(run.remarks),
        is_one_offset=len(shifts_m) >= LEAST_FOR_OFFSET and is_offset_large,
    )


def building_shifts(
    buildings: Fits, centroids: np.ndarray, is_wanted: np.ndarray | bool = True
) -> np.ndarray:
    """(building, 2): how far each centroid moves. Those off the raster are left out, unless all are."""
    is_wanted = np.broadcast_to(is_wanted, len(buildings))
    is_on_raster = is_wanted & (buildings.flags != Flag.OUTSIDE.value)
    return buildings.shifts_at(centroids)[is_on_raster if is_on_raster.any() else is_wanted]


def shift_in_words(x_m: float, y_m: float) -> str:
    across = "west" if x_m < 0 else "east"
    along = "south" if y_m < 0 else "north"
    return f"{metres(abs(x_m))} {across}, {metres(abs(y_m))} {along}"
