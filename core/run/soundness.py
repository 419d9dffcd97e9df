"""Whether a run's values are what we wrote. A GeoPackage is open to any program, and to damage.

Each check raises `ValueError`, which `reading` turns into a message that names the file.
"""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Mapping
from typing import Any

from ..data import wkb
from ..data.proposal import Change
from ..data.result import Flag, Status
from ..data.table import Kind
from ..io.sql import sql
from . import layout
from .state import VERDICTS, ReviewState

LARGEST = 1e12  # of any coordinate, length or count


def _is_number(value: Any) -> bool:
    return isinstance(value, (int, float)) and abs(value) < LARGEST


def _one_of(kind: Any, *others: str) -> Any:
    allowed = [*(each.value for each in kind), *others]
    return allowed.__contains__


def _row(*forms: Any) -> Any:
    return lambda value: len(value) == len(forms) and all(map(_fits, value, forms))


# A form is a type, a test, None, a tuple of alternatives, a list of one form, or the forms of some keys.
_POINT = _row(_is_number, _is_number)
_POSE = _row(_is_number, _is_number, _is_number)
_VERDICT = ((None, _is_number), _one_of(Flag), (None, _is_number))
_RASTER = {"name": str, "source": str, "bands": [int], "crs_wkt": str, "scale": _is_number}
_ROUTE = {"source_wkt": str, "target_wkt": str, "start": _POINT, "end": _POINT, "pipelines": [str]}
_INFO = {
    "run_id": re.compile("[0-9a-f]+").fullmatch,
    "revision": int,
    "first_format": (None, int),
    "settings": {"max_shift_m": _is_number},
    "footprints": {"name": str, "source": str, "crs_wkt": str, "files": (None, [str])},
    "dsm": (None, _RASTER),
    "ortho": (None, _RASTER),
    "frame": {"crs_wkt": str, "metres_per_unit": lambda unit: 0 < unit < LARGEST, "routes": (None, [_ROUTE])},
    "fields": [{"name": str, "stored_as": str, "type": _one_of(Kind)}],
    "scene_offset_m": (None, _POINT),
    "warnings": [str],
}
_ADDED_LATER = {"first_format"}
_GROUP = {
    "members": [int],
    "pivot": _POINT,
    "pose": _POSE,
    "confidence": (None, _is_number),
    "flag": _one_of(Flag),
    "status": _one_of(Status),
    "was_adjusted": int,
    "origin_id": int,
    "change": _one_of(Change, ""),
    "note": str,
    "outline": lambda text: not text or checked_geometry(bytes.fromhex(text)),
    "area_m2": _is_number,
    "building": int,
    "remark": str,
    "wall_height_m": (None, _is_number),
    VERDICTS: [_row(int, *_VERDICT)],
}


def check_info(info: Mapping[str, Any]) -> None:
    for key, form in _INFO.items():
        if not (key in info or key in _ADDED_LATER) or not _fits(info.get(key), form):
            raise ValueError(f"its description of “{key}” is damaged")


def check_review(db: sqlite3.Connection, state: ReviewState) -> None:
    count = len(state.verdicts)
    for layer in (layout.BUILDINGS, layout.ORIGINALS):
        query = sql("SELECT count(*), min(building_no), max(building_no) FROM {layer}", layer=layer)
        if db.execute(query).fetchone() not in ((count, 1, count), (count, None, None)):
            raise ValueError("buildings were added to it or deleted from it")
    query = (
        "SELECT 1 FROM originals JOIN buildings USING (building_no) WHERE group_id AND originals.geom IS NULL"
    )
    if db.execute(query).fetchone():
        raise ValueError("one of its original footprints has lost its geometry")
    changed = [values for each in state.history for _, *both in each.changes for values in both if values]
    is_sound = (
        all(map(_row(*_VERDICT), set(state.verdicts)))
        and all(_fits(each.changes, [_row(int, (None, dict), (None, dict))]) for each in state.history)
        and all(_suit_a_group(each._asdict(), count) for each in state.groups.values())
        and all(_suit_a_group(each, count) for each in changed)
    )
    if not is_sound:
        raise ValueError("a value of its buildings, groups or decisions is damaged")
    state.as_found().step_to(len(state.history))


def checked_geometry(geometry: Any) -> bytes | None:
    if geometry is not None:
        wkb.parts(geometry)
    return geometry


def checked_numbers(values: Any, count: int) -> tuple[float, ...]:
    if not _fits(values, _row(*[_is_number] * count)):
        raise ValueError("one of its moves is damaged")
    return tuple(values)


def _suit_a_group(values: Mapping[str, Any], buildings: int) -> bool:
    is_formed = all(_fits(value, _GROUP[name]) for name, value in values.items())
    numbers = [*values.get("members", ()), *filter(None, [values.get("building")])] if is_formed else []
    return is_formed and all(1 <= number <= buildings for number in numbers)


def _fits(value: Any, form: Any) -> bool:
    if isinstance(form, tuple):
        return any(_fits(value, each) for each in form)
    if isinstance(form, list):
        return isinstance(value, (list, tuple)) and all(_fits(each, form[0]) for each in value)
    if isinstance(form, dict):
        return isinstance(value, dict) and all(_fits(value.get(key), each) for key, each in form.items())
    if form is None:
        return value is None
    return isinstance(value, form) if isinstance(form, type) else value is not None and form(value)
