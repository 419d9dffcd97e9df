"""What OpenStreetMap's tags say of a building's roof and height."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from ..data.table import Table
from .library import FLAT, GABLE, HIP, MANSARD, PYRAMID, SHED

KINDS = {
    "flat": FLAT,
    "skillion": SHED,
    "gabled": GABLE,
    "half-hipped": GABLE,
    "saltbox": GABLE,
    "hipped": HIP,
    "side_hipped": HIP,
    "pyramidal": PYRAMID,
    "mansard": MANSARD,
    "gambrel": MANSARD,
}
HEIGHT_SPREAD_M = 1.0  # of a tagged height around the true one
STOREY_M = 3.0  # from floor to floor
STOREY_SPREAD_M = 0.4  # of that, between buildings
ROOF_M = 2.0  # above the storeys, on average
ROOF_SPREAD_M = 1.5  # likewise
MOST_M = 900.0  # no building is higher
FOOT_M = 0.3048
LENGTH = re.compile(r"(\d+(?:[.,]\d+)?)\s*(m|ft|'(?:\s*(\d+)\")?)?")
HSTORE = re.compile(r'"([^"]+)"=>"([^"]*)"')


class Tags(NamedTuple):
    kind: int | None = None
    is_across: bool = False  # the ridge runs along the shorter side
    height_m: float | None = None  # to the top
    spread_m: float = 0.0  # of that

    @classmethod
    def of(cls, table: Table, row: int) -> Tags:
        tags = _tags({field.name: value for field, value in zip(table.fields, table.rows[row])})
        found = cls(KINDS.get(tags.get("roof_shape", "")), tags.get("roof_orientation") == "across")
        if height_m := _metres(tags.get("height", "")):
            return found._replace(height_m=height_m, spread_m=HEIGHT_SPREAD_M)
        if levels := _metres(tags.get("building_levels", "")):
            height_m = levels * STOREY_M + ROOF_M * (found.kind != FLAT)
            return found._replace(height_m=height_m, spread_m=levels * STOREY_SPREAD_M + ROOF_SPREAD_M)
        return found


def _tags(values: Mapping[str, Any]) -> dict[str, str]:
    """With `_` for `:`, as many formats spell it, and with those that GDAL or we keep in `other_tags`."""
    rest = values.get("other_tags") or {}
    if isinstance(rest, str):
        with suppress(ValueError):
            rest = dict(HSTORE.findall(rest)) or json.loads(rest)
    pairs = [*(rest.items() if isinstance(rest, dict) else ()), *values.items()]
    return {
        key.lower().replace(":", "_"): str(value).strip().lower() for key, value in pairs if value is not None
    }


def _metres(text: str) -> float | None:
    if not (match := LENGTH.fullmatch(text)):
        return None
    number, unit, inches = match.groups()
    value = float(number.replace(",", ".")) + float(inches or 0) / 12
    metres = value if unit in (None, "m") else value * FOOT_M
    return metres if 0 < metres < MOST_M else None
