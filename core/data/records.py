"""Tables from attributes of any kind, made so that no value can stop a run."""

from __future__ import annotations

import datetime
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ..wording import counted
from .table import Field, Kind, Table, free_name

MAX_FIELDS = 1900  # SQLite takes 2,000, ours among them
KEPT_FIELDS = 200  # where there are more; every format takes this many
EXACT_REAL = 2**53
_WHOLE_BITS = {Kind.INT32: 31, Kind.INT64: 63}
Record = Mapping[str, Any]


def table_of_records(name: str, records: Sequence[Record], geometries: Sequence[bytes | None]) -> Table:
    """Each field gets the narrowest type that holds all its values. Text stays text."""
    counts = Counter(key for record in records for key, value in record.items() if value is not None)
    names = list(dict.fromkeys(key for record in records for key in record))
    warnings = []
    if len(names) > MAX_FIELDS:
        common = {key for key, _ in counts.most_common(KEPT_FIELDS)}
        rest = free_name("other_tags", common)
        warnings.append(
            f"“{name}” has {counted(len(names), 'field')}. The rarer ones share the field {rest}."
        )
        names = [*(key for key in names if key in common), rest]
        records = [{**each, rest: _others(each, common)} for each in records]
    fields = []
    columns = []
    for key in names:
        values = [record.get(key) for record in records]
        fields.append(Field(key, _kind_of([each for each in values if each is not None])))
        columns.append([None if each is None else _stored(each, fields[-1].kind) for each in values])
    rows = list(zip(*columns)) if columns else [()] * len(records)
    return Table(name, fields, rows, list(geometries), warnings=warnings)


def records_of(table: Table) -> Iterator[dict[str, Any]]:
    for row in table.rows:
        yield {field.name: plain_value(value, field.kind) for field, value in zip(table.fields, row)}


def plain_value(value: Any, kind: Kind) -> Any:
    """An attribute as JSON can hold it."""
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if kind == Kind.JSON and isinstance(value, str):
        try:
            return json.loads(value)
        except (ValueError, RecursionError):  # a field of mixed values holds its plain text as it is
            return value
    return value


def storable(table: Table) -> Table:
    """With few enough fields, and only names, text and whole numbers that SQLite takes."""
    if len(table.fields) > MAX_FIELDS:
        folded = table_of_records(table.name, list(records_of(table)), table.wkbs)
        table = replace(
            table, fields=folded.fields, rows=folded.rows, warnings=[*table.warnings, *folded.warnings]
        )
    fields = [replace(each, name=_encodable(each.name.replace("\0", "")) or "field") for each in table.fields]
    if not any(_is_awkward(value) for row in table.rows for value in row):
        return replace(table, fields=fields)
    rows = [tuple(_encodable(str(each)) if _is_awkward(each) else each for each in row) for row in table.rows]
    warning = (
        f"Some values of “{table.name}” are broken text or too large a number, and are kept as plain text."
    )
    return replace(table, fields=fields, rows=rows, warnings=[*table.warnings, warning])


def _is_awkward(value: Any) -> bool:
    if isinstance(value, str):
        return not value.isascii() and _encodable(value) != value
    return isinstance(value, int) and value.bit_length() > _WHOLE_BITS[Kind.INT64]


def _encodable(text: str) -> str:
    """Half a surrogate pair, as is left where an emoji was cut, becomes its escape."""
    return text.encode(errors="backslashreplace").decode()


def _others(record: Record, common: set[str]) -> dict[str, Any] | None:
    return {key: value for key, value in record.items() if key not in common and value is not None} or None


def _kind_of(values: Sequence[Any]) -> Kind:
    types = set(map(type, values))
    if types == {int}:
        bits = max(each.bit_length() for each in values)
        return next((kind for kind, most in _WHOLE_BITS.items() if bits <= most), Kind.JSON)
    if types == {int, float}:
        return Kind.REAL if all(abs(each) < EXACT_REAL for each in values if type(each) is int) else Kind.JSON
    plain = {bool: Kind.BOOLEAN, float: Kind.REAL, bytes: Kind.BINARY, datetime.date: Kind.DATE}
    if len(types) == 1 and (kind := plain.get(type(values[0]))):
        return kind
    return Kind.TEXT if types <= {str, Decimal, datetime.datetime, datetime.time} else Kind.JSON


def _stored(value: Any, kind: Kind) -> Any:
    if kind == Kind.JSON:
        is_plain_text = isinstance(value, str) and plain_value(value, kind) is value
        return value if is_plain_text else json.dumps(value, ensure_ascii=False, default=_as_text)
    if kind in (Kind.TEXT, Kind.DATE):
        return _as_text(value)
    return float(value) if kind == Kind.REAL else value


def _as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.hex()
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
