"""Files through pyogrio and rasterio, which pip can install anywhere."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import rasterio
from pyogrio import raw
from pyogrio.errors import DataLayerError, DataSourceError

from ..data.table import Field, Kind, Table
from .ogr_types import kind_of

_WHOLE_KINDS = (Kind.BOOLEAN, Kind.INT16, Kind.INT32, Kind.INT64)


@contextmanager
def _failures_raised() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on single features; ours are flags
            yield
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error).split("; It might help")[0]) from error


def list_layers(path: str) -> dict[str, str]:
    """The geometry type of each layer that has one."""
    with _failures_raised():
        return {name: kind for name, kind in pyogrio.list_layers(path) if kind}


def read_table(path: str, name: str, encoding: str | None = None) -> Table:
    with _failures_raised():
        meta, ids, geometries, arrays = raw.read(
            path, name, encoding, return_fids=True, datetime_as_string=True
        )
        types = zip(meta["fields"], meta["ogr_types"], meta["ogr_subtypes"])
        fields = [Field(n, kind_of(t.removeprefix("OFT"), s.removeprefix("OFST"))) for n, t, s in types]
        columns = []
        for field, array in zip(fields, arrays):
            if field.kind == Kind.INT64 and array.dtype.kind == "f" and (np.abs(array) >= 2**53).any():
                # Nulls made the column floating-point, which rounds such values. Read the others again.
                known = ~np.isnan(array)
                array = array.astype(object)
                array[known] = raw.read(path, name, columns=[field.name], fids=ids[known])[3][0].tolist()
            columns.append([_value(value, field.kind) for value in array.tolist()])
        key = pyogrio.read_info(path, name)["fid_column"]
        if key and key not in meta["fields"]:
            fields, columns = [Field(key, Kind.INT64), *fields], [ids.tolist(), *columns]
        rows = list(zip(*columns)) if columns else [()] * len(ids)
        return Table(name, fields, rows, geometries.tolist(), meta["crs"] or "")


def _value(value: Any, kind: Kind) -> Any:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return None
    if kind in _WHOLE_KINDS:
        return bool(value) if kind == Kind.BOOLEAN else int(value)
    if kind == Kind.DATETIME and "." not in value:
        return f"{value[:19]}.000{value[19:]}"  # GeoPackage wants the milliseconds
    if isinstance(value, np.ndarray):
        return json.dumps(value.tolist(), ensure_ascii=False)
    return value.isoformat() if hasattr(value, "isoformat") else value


def write_geotiff(path: Path, values: np.ndarray, transform: Sequence[float], crs_wkt: str) -> None:
    height, width = values.shape
    affine = rasterio.Affine(*transform)
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, crs_wkt, affine, "float32", np.nan, compress="deflate"
    ) as dataset:
        dataset.write(values.astype(np.float32), 1)


def translate(source: Path, target: Path, driver: str, options: Mapping[str, str]) -> None:
    with _failures_raised(), pyogrio.open_arrow(source) as (meta, stream):
        layer = {name: meta[name] for name in ("geometry_name", "geometry_type", "crs")}
        pyogrio.write_arrow(stream, target, target.stem, driver, layer_options=dict(options), **layer)
