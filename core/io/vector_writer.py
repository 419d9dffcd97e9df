"""Writing a table in the common vector formats."""

from __future__ import annotations

import datetime
import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..data import wkb
from ..data.table import Field, Kind, Table, distinct_fields, free_name
from ..errors import OutputExists
from ..formats import (
    VECTOR_FORMATS,
)
from ..wording import counted, figure
from . import geopackage, shapefile
from .gdal import backend
from .geojson import write_geojson

SHAPEFILE_NAME_BYTES = 10
SHAPEFILE_TEXT_BYTES = 254
SHAPEFILE_TEXT_KINDS = (Kind.DATETIME, Kind.JSON, Kind.BINARY)


def check_holds_no_more(path: Path) -> None:
    """A GeoPackage may hold much besides an earlier export, such as a reviewed run."""
    if path.suffix.lower() == ".gpkg" and path.exists() and path.stat().st_size:
        try:
            with closing(geopackage.connect(path)) as db:
                layers = [name for (name,) in db.execute("SELECT table_name FROM gpkg_contents")]
        except sqlite3.Error as error:
            raise OutputExists(path, "data that cannot be read") from error
        if layers != [layer_name(path)]:
            raise OutputExists(path, "other layers")


def write_vector(table: Table, path: Path) -> list[str]:
    """Returns a sentence for each thing that the format could not hold."""
    suffix = path.suffix.lower()
    if suffix == ".geojson":
        write_geojson(table, path)
        return []
    fitted = replace(table, name=layer_name(path), fields=distinct_fields(table.fields))
    warnings: list[str] = []
    if suffix == ".gpkg":
        _write_geopackage(fitted, path)
    elif suffix == ".fgb":
        fitted = _with_dates_as_text(fitted, every=True)  # the format would give them a time
        without_index = {"SPATIAL_INDEX": "NO"}  # which would reorder them
        if lost := _translate(fitted, path, "FlatGeobuf", without_index):
            warnings.append(f"This GDAL's FlatGeobuf left out {counted(lost, 'feature')} without geometry.")
    else:
        fitted = _for_shapefile(_with_dates_as_text(fitted, every=False), warnings)
        _translate(fitted, path, "ESRI Shapefile", {"ENCODING": "UTF-8"})
        shapefile.check_whole(path)
    names = ((old.name, new.name) for old, new in zip(table.fields, fitted.fields))
    if renamed := [f"{old} to {new}" for old, new in names if old != new]:
        warnings.append(
            f"{VECTOR_FORMATS[suffix]} made these fields change their names: {', '.join(renamed)}."
        )
    return warnings


def layer_name(path: Path) -> str:
    return f"_{path.stem}" if path.stem.lower().startswith(("gpkg", "sqlite_", "rtree_")) else path.stem


def _write_geopackage(table: Table, path: Path) -> None:
    """A field `fid` of distinct whole numbers is the key again, as it was in the source."""
    names = [field.name for field in table.fields]
    keys = table.column("fid") if "fid" in names else []
    if keys and all(type(key) is int and key >= 0 for key in keys) and len(set(keys)) == len(keys):
        at = names.index("fid")
        rest = replace(
            table,
            fields=[*table.fields[:at], *table.fields[at + 1 :]],
            rows=[row[:at] + row[at + 1 :] for row in table.rows],
        )
        geopackage.write_table(path, rest, "fid", keys)
    else:
        geopackage.write_table(path, table, free_name("fid", names))


def _translate(table: Table, path: Path, driver: str, options: dict[str, str]) -> int:
    """Returns how many rows lacked geometry and were left out. It is read back: GDAL can miss a full disk."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        between = Path(folder) / "between.gpkg"
        geopackage.write_table(between, table, free_name("row_key", [field.name for field in table.fields]))
        backend().translate(between, path, driver, options)
    written = backend().read_table(str(path), path.stem)
    if _with_area(written) < _with_area(table) or (table.crs_wkt and not written.crs_wkt):
        raise OSError("it came out incomplete")
    return len(table.rows) - len(written.rows)


def _with_area(table: Table) -> int:
    return sum(
        any(len(rings[0]) > 3 for rings in wkb.polygons(wkb.plain(each))) for each in table.wkbs if each
    )


def _with_dates_as_text(table: Table, every: bool) -> Table:
    """Every field of dates, or only those that hold an impossible one."""

    def is_kept(field: Field) -> bool:
        if field.kind != Kind.DATE:
            return True
        return not every and all(map(_is_date, filter(None, table.column(field.name))))

    fields = [each if is_kept(each) else replace(each, kind=Kind.TEXT) for each in table.fields]
    return replace(table, fields=fields)


def _is_date(text: Any) -> bool:
    try:
        return bool(datetime.date.fromisoformat(text))
    except (TypeError, ValueError):
        return False


def _for_shapefile(table: Table, warnings: list[str]) -> Table:
    fields: list[Field] = []
    for field in table.fields:
        name = _cut(field.name, SHAPEFILE_NAME_BYTES)
        taken = [each.name for each in fields]
        if free_name(name, taken) != name:
            name = free_name(_cut(name, SHAPEFILE_NAME_BYTES - 4), taken)
        fields.append(Field(name, Kind.TEXT if field.kind in SHAPEFILE_TEXT_KINDS else field.kind))
    if as_text := [field.name for field in table.fields if field.kind in SHAPEFILE_TEXT_KINDS]:
        warnings.append(f"Shapefile holds these fields as text: {', '.join(as_text)}.")
    rows = list(table.rows)
    is_cut = False
    for at, row in enumerate(rows):
        texts = tuple(value.hex() if isinstance(value, bytes) else value for value in row)
        fitted = tuple(_cut(value, SHAPEFILE_TEXT_BYTES) for value in texts)
        is_cut |= fitted != texts
        if fitted != row:
            rows[at] = fitted
    if is_cut:
        warnings.append(
            f"Shapefile cut some text to {SHAPEFILE_TEXT_BYTES} bytes. GeoPackage would keep it whole."
        )
    has_polygons = any(wkb.polygons(each) for each in table.wkbs if each)
    geometries = wkb.polygon_layer(table.wkbs) if has_polygons else table.wkbs
    if lost := sum(bool(old) and not new for old, new in zip(table.wkbs, geometries)):
        warnings.append(
            f"Shapefile holds polygons only, so {figure(lost)} points and lines have no geometry in it."
        )
    return replace(table, fields=fields, rows=rows, geometries=geometries)


def _cut(value: Any, size: int) -> Any:
    return value.encode()[:size].decode(errors="ignore") if isinstance(value, str) else value
