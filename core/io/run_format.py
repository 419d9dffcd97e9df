"""The names and fields of a run's GeoPackage. `docs/run-file.md` describes them for users."""

from __future__ import annotations

from ..data.table import Field, Kind

FORMAT_VERSION = 1

BUILDINGS, GROUPS, SHIFTS, ORIGINALS, INFO = "buildings", "groups", "shifts", "originals", "run_info"

# The key of a building in every layer: its position in the input, from 1. It is not called `fid`,
# so that an input field of that name can keep its name and its values.
BUILDING_KEY = "building_no"
GROUP_KEY = "group_id"

GROUP_ID = Field(GROUP_KEY, Kind.INT64)
MOVE_FIELDS = [Field(name, Kind.REAL) for name in ("shift_x_m", "shift_y_m", "shift_m", "rotation_deg")]
VERDICT_FIELDS = [Field("confidence", Kind.REAL), Field("flag", Kind.TEXT), Field("status", Kind.TEXT)]

BUILDING_FIELDS = [GROUP_ID, *MOVE_FIELDS, *VERDICT_FIELDS]
SHIFT_FIELDS = [GROUP_ID, Field("shift_m", Kind.REAL), Field("status", Kind.TEXT)]
GROUP_FIELDS = [
    Field("buildings", Kind.INT64),
    *MOVE_FIELDS,
    *(Field(name, Kind.REAL) for name in ("pivot_x", "pivot_y", "score_before", "score_after")),
    *VERDICT_FIELDS,
]
ORIGINAL_FIELDS = [Field("exact_wkb", Kind.BINARY)]  # set where the layer's one type cannot hold the original
INFO_FIELDS = [Field("key", Kind.TEXT), Field("value", Kind.TEXT)]
