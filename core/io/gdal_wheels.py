"""Files through pyogrio and rasterio, which pip can install anywhere."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import rasterio
import rasterio.shutil
from pyogrio import raw
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..data.raster import RasterInfo
from ..data.table import Field, Kind, Table
from ..execution.progress import Progress
from .gdal import BLOCK_CACHE_MB
from .ogr_types import kind_of

_WHOLE_KINDS = (Kind.BOOLEAN, Kind.INT16, Kind.INT32, Kind.INT64)
_TIME = re.compile(r"(.+)[ T](\d\d:\d\d:\d\d)(\.\d+)?(?:Z|([+-]\d\d):?(\d\d)?)?")
_BY_DTYPE = {
    "bool": Kind.BOOLEAN,
    "int16": Kind.INT16,
    "int32": Kind.INT32,
    "int64": Kind.INT64,
    "float32": Kind.FLOAT32,
    "float64": Kind.REAL,
    "datetime64[D]": Kind.DATE,
    "datetime64[ms]": Kind.DATETIME,
}


@contextmanager
def _failures_raised() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on single features; ours are flags
            yield
    except UnicodeError:
        raise
    except (DataSourceError, DataLayerError, ValueError) as error:
        raise OSError(str(error).split("; It might help")[0]) from error


def list_layers(path: str) -> dict[str, str]:
    """The geometry type of each layer that has one."""
    with _failures_raised():
        return {name: kind for name, kind in pyogrio.list_layers(path) if kind}


def read_table(path: str, name: str, encoding: str | None = None) -> Table:
    with _failures_raised():
        info = pyogrio.read_info(path, name, encoding)
        fields = _fields(info)
        plain = [field.name for field in fields if field.kind != Kind.DATE]
        meta, ids, geometries, arrays = raw.read(
            path, name, encoding, plain, return_fids=True, datetime_as_string=True
        )
        found = dict(zip(meta["fields"], arrays))  # some versions sort them
        columns = []
        for at, field in enumerate(fields):
            array = found[field.name] if field.name in found else _as_text(path, name, field)
            if field.kind == Kind.INT64 and array.dtype.kind == "f" and (np.abs(array) >= 2**53).any():
                # Nulls made the column floating-point, which rounds such values. Read the others again.
                known = ~np.isnan(array)
                array = array.astype(object)
                array[known] = raw.read(path, name, columns=[field.name], fids=ids[known])[3][0].tolist()
            columns.append([_value(value, field.kind) for value in array.tolist()])
            if any(isinstance(value, bytes) for value in columns[-1]):  # which numpy's type does not tell
                fields[at] = Field(field.name, Kind.BINARY)
        if (key := info["fid_column"]) and key not in info["fields"]:
            fields = [Field(key, Kind.INT64), *fields]
            columns = [ids.tolist(), *columns]
        rows = list(zip(*columns)) if columns else [()] * len(ids)
        return Table(name, fields, rows, geometries.tolist(), info["crs"] or "")


def _fields(info: Mapping[str, Any]) -> list[Field]:
    """Before pyogrio 0.12, only numpy's types tell OGR's."""
    if "ogr_types" not in info:
        return [
            Field(name, _BY_DTYPE.get(str(dtype), Kind.TEXT))
            for name, dtype in zip(info["fields"], info["dtypes"])
        ]
    types = zip(info["fields"], info["ogr_types"], info["ogr_subtypes"])
    return [
        Field(name, kind_of(kind.removeprefix("OFT"), sub.removeprefix("OFST"))) for name, kind, sub in types
    ]


def _as_text(path: str, name: str, field: Field) -> np.ndarray:
    """As OGR prints it, since pyogrio fails on a date that no calendar has."""

    def quoted(text: str) -> str:
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'

    query = " ".join(["SELECT CAST(", quoted(field.name), "AS character(10)) FROM", quoted(name)])
    return raw.read(path, sql=query, sql_dialect="OGRSQL", read_geometry=False)[3][0]


def _value(value: Any, kind: Kind) -> Any:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return None
    if kind in _WHOLE_KINDS:
        return bool(value) if kind == Kind.BOOLEAN else int(value)
    if kind == Kind.DATE:
        return value.replace("/", "-")
    if kind == Kind.DATETIME:
        return _iso_time(value)
    if isinstance(value, np.ndarray):
        return json.dumps(value.tolist(), ensure_ascii=False)
    return value.isoformat() if hasattr(value, "isoformat") else value


def _iso_time(text: str) -> str:
    """With the milliseconds that GeoPackage wants. Before pyogrio 0.12, it comes as OGR prints it."""
    if not (match := _TIME.fullmatch(text)):
        return text
    day, clock, fraction, hours, minutes = match.groups()
    zone = f"{hours}:{minutes or '00'}" if hours else "Z" * text.endswith("Z")
    return f"{day.replace('/', '-')}T{clock}{fraction or '.000'}{zone.replace('+00:00', 'Z')}"


def write_geotiff(path: Path, values: np.ndarray, transform: Sequence[float], crs_wkt: str) -> None:
    height, width = values.shape
    affine = rasterio.Affine(*transform)
    profile = {
        "dtype": "float32",
        "crs": crs_wkt or None,
        "transform": affine,
        "nodata": np.nan,
        "compress": "deflate",
    }
    with rasterio.MemoryFile() as memory:  # rasterio does not notice a full disk, and Python does
        with memory.open(driver="GTiff", width=width, height=height, count=1, **profile) as dataset:
            dataset.write(np.asarray(values, np.float32), 1)
        path.write_bytes(memory.read())


def translate(source: Path, target: Path, driver: str, options: Mapping[str, str]) -> None:
    with _failures_raised(), pyogrio.open_arrow(source) as (meta, stream):
        layer = {name: meta[name] for name in ("geometry_name", "geometry_type", "crs")}
        pyogrio.write_arrow(stream, target, target.stem, driver, layer_options=dict(options), **layer)


def write_byte_tiles(path: Path, info: RasterInfo, tiles: Iterable[tuple[int, int, np.ndarray]]) -> None:
    """A GeoTIFF, from each tile's column, row and values. It is read back: rasterio can miss a full disk."""
    place = {"crs": info.crs_wkt, "transform": rasterio.Affine(*info.transform), "nodata": info.no_data}
    storage = {"dtype": "uint8", "compress": "deflate", "tiled": True, "bigtiff": "if_safer"}
    sums = {}
    with rasterio.open(path, "w", "GTiff", info.width, info.height, 1, **place, **storage) as dataset:
        for column, row, values in tiles:
            window = ((row, row + values.shape[0]), (column, column + values.shape[1]))
            dataset.write(values, 1, window=window)
            sums[window] = values.sum(dtype=np.int64)
    with rasterio.open(path) as dataset:
        if any(dataset.read(1, window=window).sum(dtype=np.int64) != total for window, total in sums.items()):
            raise OSError("it came out incomplete")


def copy_raster(source: Path, target: Path, progress: Progress) -> None:
    """With all its bands, as a VRT or a GeoTIFF by the target's ending. It is read back, as above."""
    is_virtual = target.suffix.lower() == ".vrt"
    options = {} if is_virtual else {"compress": "deflate", "tiled": True, "bigtiff": "if_safer"}
    try:
        with rasterio.Env(GDAL_CACHEMAX=BLOCK_CACHE_MB << 20), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)  # we say so ourselves
            with rasterio.open(source) as dataset:
                rasterio.shutil.copy(dataset, target, "VRT" if is_virtual else "GTiff", **options)
            with rasterio.open(target) as copy:
                for _, window in () if is_virtual else copy.block_windows():
                    progress.check()
                    copy.read(window=window)
    except (RasterioError, CPLE_BaseError) as error:
        raise OSError(str(error)) from error
