"""The names and fields of a run's GeoPackage. `docs/run-file.md` describes them for users."""

from __future__ import annotations

from ..data.table import Field, Kind

FORMAT_VERSION = 4

BUILDINGS = "buildings"
GROUPS = "groups"
SHIFTS = "shifts"
ORIGINALS = "originals"
PROPOSALS = "proposals"
INFO = "run_info"
OWN_MOVES = "own_moves"
CANDIDATES = "candidates"
DECISIONS = "decisions"
NOTES = "notes"
APPLIED = "applied"
APPLIED_SHAPES = "applied_shapes"

# The key of a building in every layer: its position in the input, from 1. It is not called `fid`,
# so that an input field of that name can keep its name and its values.
BUILDING_KEY = "building_no"
GROUP_KEY = "group_id"

GROUP_ID = Field(GROUP_KEY, Kind.INT64)
MOVE_FIELDS = [Field(name, Kind.REAL) for name in ("shift_x_m", "shift_y_m", "shift_m", "rotation_deg")]
VERDICT_FIELDS = [Field("confidence", Kind.REAL), Field("flag", Kind.TEXT), Field("status", Kind.TEXT)]
UNCERTAINTY = Field("uncertainty_m", Kind.REAL)
FIT = Field("fit", Kind.REAL)

BUILDING_FIELDS = [GROUP_ID, *MOVE_FIELDS, *VERDICT_FIELDS, UNCERTAINTY, FIT]
SHIFT_FIELDS = [GROUP_ID, Field("shift_m", Kind.REAL), Field("status", Kind.TEXT)]
GROUP_FIELDS = [
    Field("buildings", Kind.INT64),
    *MOVE_FIELDS,
    *(Field(name, Kind.REAL) for name in ("pivot_x", "pivot_y", "score_before", "score_after")),
    *VERDICT_FIELDS,
    Field("was_adjusted", Kind.BOOLEAN),
    Field("origin_id", Kind.INT64),  # the group that the run found, from which this one may be detached
]
ORIGINAL_FIELDS = [Field("exact_wkb", Kind.BINARY)]  # set where the layer's one type cannot hold the original
INFO_FIELDS = [Field("key", Kind.TEXT), Field("value", Kind.TEXT)]
# How a building's block moves within its group, before the group's own move. All is in the run's frame.
OWN_MOVE_FIELDS = [
    Field(name, Kind.REAL) for name in ("pivot_x_m", "pivot_y_m", "shift_x_m", "shift_y_m", "rotation_deg")
]
CANDIDATE_FIELDS = [
    Field("step_m", Kind.REAL),
    Field("shortfall", Kind.BINARY),  # a square of bytes, from the south-west, compressed with zlib
    Field("second_best", Kind.TEXT),
    Field("neighbours", Kind.TEXT),
]
DECISION_FIELDS = [Field("label", Kind.TEXT), Field("changes", Kind.TEXT), Field("undone", Kind.BOOLEAN)]
NOTE_FIELDS = [Field("note", Kind.TEXT)]
# Every move that a building was given in a layer of the user's, so that it is known there again.
APPLIED_FIELDS = [Field(BUILDING_KEY, Kind.INT64), *OWN_MOVE_FIELDS]
# Likewise for proposals. It names the building too, since undoing can take a proposal away.
APPLIED_SHAPE_FIELDS = [GROUP_ID, Field("outline", Kind.BINARY), Field(BUILDING_KEY, Kind.INT64)]
PROPOSAL_FIELDS = [
    Field("change", Kind.TEXT),
    Field(BUILDING_KEY, Kind.INT64),
    Field("wall_height_m", Kind.REAL),
    Field("note", Kind.TEXT),
    Field("status", Kind.TEXT),
    Field("confidence", Kind.REAL),
    Field("area_m2", Kind.REAL),
]
