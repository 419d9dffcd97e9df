"""Files through `osgeo`, which every QGIS ships."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ..data.raster import RasterInfo
from ..data.table import Field, Kind, Table
from ..errors import Cancelled
from ..execution.progress import Progress
from .gdal import BLOCK_CACHE_MB
from .ogr_types import kind_of


@contextmanager
def _failures_raised() -> Iterator[None]:
    """Works whether or not the host has turned GDAL's exceptions on, which is not ours to change."""
    failures: list[str] = []
    gdal.PushErrorHandler(lambda level, _, text: failures.append(text) if level >= gdal.CE_Failure else None)
    try:
        yield
    except RuntimeError as error:
        raise OSError(failures[0] if failures else str(error)) from error
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OSError(failures[0])


def _open(path: str, options: Sequence[str] = ()) -> gdal.Dataset:
    dataset = gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR, open_options=list(options))
    if dataset is None:
        raise RuntimeError("the format is not known")
    return dataset


def list_layers(path: str) -> dict[str, str]:
    """The geometry type of each layer that has one."""
    with _failures_raised():
        dataset = _open(path)
        layers = [dataset.GetLayer(number) for number in range(dataset.GetLayerCount())]
        types = {layer.GetName(): layer.GetGeomType() for layer in layers}
        return {name: ogr.GeometryTypeToName(code) for name, code in types.items() if code != ogr.wkbNone}


def read_table(path: str, name: str, encoding: str | None = None) -> Table:
    with _failures_raised():
        dataset = _open(path, [f"ENCODING={encoding}"] if encoding else [])
        layer = dataset.GetLayerByName(name)
        fields = [
            Field(each.name, kind_of(each.GetTypeName(), ogr.GetFieldSubTypeName(each.GetSubType())))
            for each in layer.schema
        ]
        key = layer.GetFIDColumn()
        keys = [Field(key, Kind.INT64)] if key and key not in [field.name for field in fields] else []
        rows = []
        geometries = []
        for feature in layer:
            values = [_value(feature, position, field.kind) for position, field in enumerate(fields)]
            rows.append((feature.GetFID(), *values) if keys else tuple(values))
            geometry = feature.GetGeometryRef()
            geometries.append(None if geometry is None else bytes(_linear(geometry).ExportToIsoWkb()))
        crs = layer.GetSpatialRef()
        return Table(name, keys + fields, rows, geometries, crs.ExportToWkt(["FORMAT=WKT2"]) if crs else "")


def _linear(geometry: ogr.Geometry) -> ogr.Geometry:
    return geometry.GetLinearGeometry() if geometry.HasCurveGeometry() else geometry


def _value(feature: ogr.Feature, position: int, kind: Kind) -> Any:
    if not feature.IsFieldSetAndNotNull(position):
        return None
    if kind in (Kind.INT32, Kind.INT64):  # `GetField` takes several calls to find that out
        return feature.GetFieldAsInteger64(position)
    if kind == Kind.REAL:
        return feature.GetFieldAsDouble(position)
    if kind == Kind.BINARY:
        return bytes(feature.GetFieldAsBinary(position))
    if kind in (Kind.DATE, Kind.DATETIME):
        return _iso_date(feature.GetFieldAsDateTime(position), kind)
    value = feature.GetField(position)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value


def _iso_date(parts: Sequence[Any], kind: Kind) -> str:
    year, month, day, hour, minute, second, zone = parts
    date = f"{year:04}-{month:02}-{day:02}"
    if kind == Kind.DATE:
        return date
    return f"{date}T{hour:02}:{minute:02}:{second:06.3f}{_iso_zone(zone)}"


def _iso_zone(zone: int) -> str:
    """OGR counts quarter hours, with UTC at 100. Its 0 and 1 are no zone."""
    if zone < 2:
        return ""
    hours, minutes = divmod(abs(zone - 100) * 15, 60)
    return "Z" if zone == 100 else f"{'+' if zone > 100 else '-'}{hours:02}:{minutes:02}"


def write_geotiff(path: Path, values: np.ndarray, transform: Sequence[float], crs_wkt: str) -> None:
    a, b, c, d, e, f = transform
    height, width = values.shape
    with _failures_raised():
        driver = gdal.GetDriverByName("GTiff")
        dataset = driver.Create(str(path), width, height, 1, gdal.GDT_Float32, ["COMPRESS=DEFLATE"])
        if dataset is not None:
            dataset.SetGeoTransform((c, a, b, f, d, e))
            dataset.SetProjection(crs_wkt)
            dataset.GetRasterBand(1).SetNoDataValue(float("nan"))
            dataset.WriteRaster(0, 0, width, height, np.asarray(values, np.float32).tobytes())
        del dataset  # closes the file


def translate(source: Path, target: Path, driver: str, options: Mapping[str, str]) -> None:
    with _failures_raised():
        creation = [f"{name}={value}" for name, value in options.items()]
        dataset = gdal.VectorTranslate(
            str(target), str(source), format=driver, layerName=target.stem, layerCreationOptions=creation
        )
        del dataset  # closes the file


def write_byte_tiles(path: Path, info: RasterInfo, tiles: Iterable[tuple[int, int, np.ndarray]]) -> None:
    """A GeoTIFF, from each tile's column, row and values."""
    a, b, c, d, e, f = info.transform
    options = ["COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"]
    with _failures_raised():
        driver = gdal.GetDriverByName("GTiff")
        dataset = driver.Create(str(path), info.width, info.height, 1, gdal.GDT_Byte, options)
        if dataset is None:
            return
        try:
            dataset.SetGeoTransform((c, a, b, f, d, e))
            dataset.SetProjection(info.crs_wkt)
            dataset.GetRasterBand(1).SetNoDataValue(info.no_data)
            for column, row, values in tiles:
                dataset.WriteRaster(column, row, *values.shape[::-1], values.tobytes())
                dataset.FlushCache()
        finally:
            del dataset  # closes the file


def copy_raster(source: Path, target: Path, progress: Progress) -> None:
    """With all its bands, as a VRT or a GeoTIFF by the target's ending."""

    def report(share: float, *_: object) -> bool:
        with suppress(Cancelled):
            progress.report(share)
            return True
        return False

    is_virtual = target.suffix.lower() == ".vrt"
    options = [] if is_virtual else ["COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"]
    cache_bytes = gdal.GetCacheMax()
    gdal.SetCacheMax(min(cache_bytes, BLOCK_CACHE_MB << 20))
    try:
        with _failures_raised():
            opened = gdal.OpenEx(str(source), gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
            driver = gdal.GetDriverByName("VRT" if is_virtual else "GTiff")
            copy = opened and driver.CreateCopy(str(target), opened, options=options, callback=report)
            del copy  # closes the file
    finally:
        gdal.SetCacheMax(cache_bytes)
        progress.check()
