"""OGR's field types, as both ways to GDAL name them."""

from __future__ import annotations

from ..data.table import Kind

_BY_SUBTYPE = {"Boolean": Kind.BOOLEAN, "Int16": Kind.INT16, "Float32": Kind.FLOAT32, "JSON": Kind.JSON}
_BY_TYPE = {
    "Integer": Kind.INT32,
    "Integer64": Kind.INT64,
    "Real": Kind.REAL,
    "Date": Kind.DATE,
    "DateTime": Kind.DATETIME,
    "Binary": Kind.BINARY,
}


def kind_of(type_name: str, subtype_name: str) -> Kind:
    if type_name.endswith("List"):
        return Kind.JSON
    return _BY_SUBTYPE.get(subtype_name) or _BY_TYPE.get(type_name, Kind.TEXT)
