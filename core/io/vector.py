"""Reading footprints: from which files, which layer, in which text encoding and which CRS."""

from __future__ import annotations

import codecs
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from ..data.crs import checked_crs, same_crs
from ..data.outlines import with_plain_geometries
from ..data.records import records_of, storable, table_of_records
from ..data.table import Table
from ..errors import (
    BadSetting,
    MixedCrs,
    NoPolygons,
    UnclearEncoding,
    UnclearLayer,
    UnreadableFile,
    WrongContent,
)
from ..execution.progress import SILENT, Progress
from . import shapefile
from .content import OSM, OWN_VECTORS, RASTERS, VECTORS, Content
from .gdal import backend
from .geojson_reader import read_geojson
from .osm.buildings import read_buildings
from .osm.elements import Reader
from .osm.json_file import JsonFile
from .osm.pbf_file import PbfFile
from .osm.xml_file import XmlFile
from .parquet import read_parquet
from .prj import crs_beside
from .unpacking import Found, matches, unpacked
from .wkt_table import read_wkt_table

_NOT_VECTORS = (*RASTERS, Content.POINT_CLOUD, Content.CITYJSON, Content.WEB_PAGE, Content.OTHER_ARCHIVE)


class _Layer(NamedTuple):
    name: str
    may_have_areas: bool
    file: Found


def read_vector(
    path: str | Path,
    layer: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    progress: Progress = SILENT,
    any_kind: bool = False,
) -> Table:
    """`encoding` and `crs` take the place of the file's own. With `any_kind`, buildings are not preferred.

    The files that a pattern matches are read as one, and so are layers of one name in a folder or an archive.
    """
    try:
        encoding = encoding and codecs.lookup(encoding).name
    except LookupError as error:
        raise BadSetting("The encoding", f"“{encoding}”", "a name such as utf-8 or cp1252") from error
    tables = []
    origins = []
    try:
        for match in matches(path) or [Path(path)]:
            with unpacked(match) as files:
                layers = [each for file in _vector_files(match, files) for each in _layers_in(file, any_kind)]
                wanted = layer or (_only_name(match, layers) if any_kind else None)
                for each in _chosen(match, layers, wanted):
                    table = _read(each, encoding, progress)
                    tables.append(replace(table, name=each.name if len(layers) > 1 else _plain_name(match)))
                    origins.append(str(each.file.origin))
    except OSError as error:
        raise UnreadableFile(path, "a vector layer", error.strerror or error) from error
    except UnicodeError as error:
        raise UnclearEncoding(path) from error
    table = _joined([replace(each, crs_wkt=checked_crs(crs)) if crs else each for each in tables])
    return storable(with_plain_geometries(replace(table, source=str(Path(path).absolute()), files=origins)))


def osm_reader(file: Found) -> Reader:
    readers = {Content.OSM_XML: XmlFile, Content.OSM_PBF: PbfFile, Content.OVERPASS_JSON: JsonFile}
    return readers[file.content](file.path)  # type: ignore[return-value]


def _plain_name(path: Path) -> str:
    """Without endings such as .osm.bz2."""
    while path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip", ".pbf"):
        path = path.with_suffix("")
    return path.stem


def _vector_files(path: Path, files: Sequence[Found]) -> list[Found]:
    """A file that the user has named is left to GDAL if we do not know it."""
    found = [
        each
        for each in files
        if each.content in VECTORS or (each.is_named and each.content is Content.UNKNOWN)
    ]
    if not found and (other := next((each for each in files if each.content in _NOT_VECTORS), None)):
        raise WrongContent(path, other.content.value, "building outlines, such as a GeoPackage or GeoJSON")
    return found


def _only_name(path: Path, layers: Sequence[_Layer]) -> str | None:
    names = list(dict.fromkeys(each.name for each in layers))
    if len(names) > 1:
        raise UnclearLayer(f"{path} has several layers", names)
    return names[0] if names else None


def _layers_in(file: Found, any_kind: bool) -> list[_Layer]:
    if any_kind and file.content in (Content.OSM_XML, Content.OSM_PBF):  # our reader knows only buildings
        file = file._replace(content=Content.OTHER_VECTOR)
    if file.content in OWN_VECTORS:
        return [_Layer(_plain_name(file.path), True, file)]
    if file.content is Content.SHAPEFILE:
        shapefile.check_whole(file.path)
    kinds = backend().list_layers(str(file.path))
    return [_Layer(name, "Point" not in kind and "Line" not in kind, file) for name, kind in kinds.items()]


def _chosen(path: Path, layers: Sequence[_Layer], wanted: str | None) -> list[_Layer]:
    """All that have the name which is wanted, or else the only name that can be meant."""
    names = list(dict.fromkeys(each.name for each in layers))
    if not layers:
        raise NoPolygons(path.name, "no layer with geometry")
    if len(layers) == 1 and layers[0].file.content in OWN_VECTORS:
        return list(layers)
    if wanted is None and {"buildings", "groups", "originals"} <= set(names):  # a run
        wanted = "buildings"
    if wanted is None:
        areas = list(dict.fromkeys(each.name for each in layers if each.may_have_areas))
        named = [name for name in areas if name.lower() in ("building", "buildings", "footprints")]
        named = named or [name for name in areas if "building" in name.lower()]
        if len(areas) > 1 and len(named) != 1:
            raise UnclearLayer(f"{path} has several layers that could be the footprints", areas)
        wanted = (named or areas or names)[0]
    if wanted not in names:
        raise UnclearLayer(f"{path} has no layer “{wanted}”", names)
    same_name = [each for each in layers if each.name == wanted]
    first = same_name[0].file  # the same layer in a second format is no further part
    return [each for each in same_name if each.file.content is first.content]


def _read(layer: _Layer, encoding: str | None, progress: Progress) -> Table:
    path = layer.file.path
    content = layer.file.content
    if content in OSM:
        return read_buildings(osm_reader(layer.file), layer.file.origin, progress)
    if content is Content.GEOJSON:
        return read_geojson(path, encoding)
    if content is Content.PARQUET:
        return read_parquet(path)
    if content is Content.WKT_TABLE:
        table = read_wkt_table(path, encoding)
        return replace(table, crs_wkt=table.crs_wkt or crs_beside(path))
    encoding = encoding or shapefile.encoding_of(path) if content is Content.SHAPEFILE else None
    table = backend().read_table(str(path), layer.name, encoding)
    for text in (value for row in table.rows for value in row if isinstance(value, str)):
        text.encode()  # fails on stray bytes
    is_undefined = "Undefined" in table.crs_wkt[:40]  # how GeoPackage says "none"
    return replace(table, crs_wkt="" if is_undefined else table.crs_wkt)


def _joined(tables: Sequence[Table]) -> Table:
    first, *others = tables
    if not others:
        return first
    for other in others:
        if not same_crs(first.crs_wkt, other.crs_wkt):
            raise MixedCrs(first.name, other.name)
    geometries = [geometry for each in tables for geometry in each.wkbs]
    starts = accumulate((len(each.rows) for each in tables), initial=0)
    incomplete = frozenset(start + row for start, each in zip(starts, tables) for row in each.incomplete)
    warnings = [text for each in tables for text in each.warnings]
    if all(other.fields == first.fields for other in others):
        joined = replace(first, rows=[row for each in tables for row in each.rows], geometries=geometries)
    else:
        joined = table_of_records(
            first.name, [record for each in tables for record in records_of(each)], geometries
        )
    return replace(joined, crs_wkt=first.crs_wkt, incomplete=incomplete, warnings=warnings)
