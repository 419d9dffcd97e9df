"""A vector layer as plain values, whichever library read it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from .routes import Route


class Kind(str, Enum):
    """Field types, by their GeoPackage names. Dates and times are ISO 8601 text."""

    BOOLEAN = "BOOLEAN"
    INT16 = "SMALLINT"
    INT32 = "MEDIUMINT"
    INT64 = "INTEGER"
    FLOAT32 = "FLOAT"
    REAL = "REAL"
    TEXT = "TEXT"
    DATE = "DATE"
    DATETIME = "DATETIME"
    BINARY = "BLOB"
    JSON = "JSON"  # lists and nested values, as JSON text


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    is_id: bool = False  # GeoJSON keeps it beside the feature's properties


@dataclass(frozen=True)
class Table:
    """Rows of attribute values and, unless `geometries` is None, one WKB or None for each."""

    name: str
    fields: Sequence[Field]
    rows: Sequence[tuple[Any, ...]]
    geometries: Sequence[bytes | None] | None = None
    crs_wkt: str = ""
    source: str = ""  # the file that it came from, if any
    warnings: Sequence[str] = ()  # what the reader wants the user to know
    incomplete: frozenset[int] = frozenset()  # rows whose geometry the reader knows to be partial
    files: Sequence[str] = ()  # others that it depends on, and that no output may replace
    routes: Sequence[Route] = ()  # by which an earlier run brought it onto a raster
    doubtful: frozenset[int] = frozenset()  # rows that such a run does not know to be in place

    @property
    def inputs(self) -> list[str]:
        return [self.source, *self.files]

    @property
    def wkbs(self) -> Sequence[bytes | None]:
        return [None] * len(self.rows) if self.geometries is None else self.geometries

    def subset(self, chosen: Sequence[int]) -> Table:
        geometries = self.wkbs
        return replace(
            self,
            rows=[self.rows[row] for row in chosen],
            geometries=[geometries[row] for row in chosen],
            incomplete=frozenset(at for at, row in enumerate(chosen) if row in self.incomplete),
            doubtful=frozenset(at for at, row in enumerate(chosen) if row in self.doubtful),
        )

    def column(self, name: str) -> list[Any]:
        position = [field.name for field in self.fields].index(name)
        return [row[position] for row in self.rows]


def free_name(wanted: str, taken: Iterable[str]) -> str:
    """`wanted`, numbered if need be. Case is ignored, as it is by most vector formats."""
    used = {name.lower() for name in taken}
    name = wanted
    number = 1
    while name.lower() in used:
        number += 1
        name = f"{wanted}_{number}"
    return name


def distinct_fields(fields: Sequence[Field], reserved: Iterable[str] = ()) -> list[Field]:
    """`fields`, with those renamed that clash with a reserved name or an earlier field."""
    used = {name.lower() for name in reserved}
    result = []
    for each in fields:
        name = each.name
        if name.lower() in used:
            name = free_name(f"{name}_src", used | {other.name for other in fields})
        used.add(name.lower())
        result.append(replace(each, name=name))
    return result
