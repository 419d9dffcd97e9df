"""Reading a footprint file: which layer, in which text encoding, in which CRS."""

from __future__ import annotations

import codecs
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..data.frame import checked_crs
from ..data.table import Table
from ..errors import BadSetting, NoPolygons, UnclearEncoding, UnclearLayer, UnreadableFile
from ..osm.buildings import is_osm, read_buildings
from .gdal import backend
from .geojson import skipped_features

TEXT_SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons")
ZIPPED_SUFFIXES = (".shp", ".gpkg", ".fgb", *TEXT_SUFFIXES)
DBF_CODE_PAGE_BYTE = 29
DBF_UNSPECIFIC_CODE_PAGES = (0, 0x57)  # none, and "whatever the writer's system used"
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def read_vector(
    path: str | Path, layer: str | None = None, encoding: str | None = None, crs: str | None = None
) -> Table:
    """`encoding` and `crs` take the place of the file's own."""
    path = Path(path)
    try:
        encoding = encoding and codecs.lookup(encoding).name
    except LookupError as error:
        raise BadSetting("The encoding", f"“{encoding}”", "a name such as utf-8 or cp1252") from error
    try:
        if not path.exists():
            raise FileNotFoundError("there is no such file")
        table = read_buildings(path) if is_osm(path) else _read_layer(path, layer, encoding)
    except (OSError, zipfile.BadZipFile) as error:
        raise UnreadableFile(path, "a vector layer", error) from error
    except UnicodeError as error:
        raise UnclearEncoding(path) from error
    own_crs = "" if "Undefined" in table.crs_wkt[:40] else table.crs_wkt  # how GeoPackage says "none"
    return replace(table, source=str(path.absolute()), crs_wkt=checked_crs(crs) if crs else own_crs)


def _read_layer(path: Path, wanted: str | None, encoding: str | None) -> Table:
    with _as_utf8(path, encoding) as readable:
        sources = _zipped(path) if path.suffix.lower() == ".zip" else [str(readable)]
        layers = {
            name: (source, kind) for source in sources for name, kind in backend().list_layers(source).items()
        }
        name = _chosen(path, {name: kind for name, (_, kind) in layers.items()}, wanted)
        if attributes := _dbf(path, name):
            encoding = encoding or _dbf_encoding(*attributes)
        table = backend().read_table(layers[name][0], name, encoding if attributes else None)
    "".join(
        value for row in table.rows for value in row if isinstance(value, str)
    ).encode()  # fails on stray bytes
    warnings = skipped_features(path) if path.suffix.lower() in TEXT_SUFFIXES else []
    return replace(table, name=name if len(layers) > 1 else path.stem, warnings=warnings)


def _chosen(path: Path, layers: dict[str, str], wanted: str | None) -> str:
    if not layers:
        raise NoPolygons(path.name, "no layer with geometry")
    if wanted is not None:
        if wanted not in layers:
            raise UnclearLayer(f"{path} has no layer “{wanted}”", layers)
        return wanted
    if {"buildings", "groups", "originals"} <= layers.keys():  # a run
        return "buildings"
    areas = [name for name, kind in layers.items() if "Point" not in kind and "Line" not in kind]
    named = [name for name in areas if name.lower() in ("building", "buildings", "footprints")]
    if len(areas) > 1 and len(named) != 1:
        raise UnclearLayer(f"{path} has several layers that could be the footprints", areas)
    return (named or areas or list(layers))[0]


def _zipped(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        names = [
            name
            for name in archive.namelist()
            if name.lower().endswith(ZIPPED_SUFFIXES) and "__MACOSX" not in name
        ]
    return [f"/vsizip/{path.absolute().as_posix()}/{name}" for name in names]


def _dbf(path: Path, layer: str) -> tuple[bytes, bool] | None:
    """A Shapefile's attribute file, and whether a .cpg file names its encoding."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            parts = {Path(name).name.lower(): name for name in archive.namelist()}
            name = parts.get(f"{layer}.dbf".lower())
            return (archive.read(name), f"{layer}.cpg".lower() in parts) if name else None
    if path.is_dir() or path.suffix.lower() == ".shp":
        files = {each.name.lower(): each for each in (path if path.is_dir() else path.parent).iterdir()}
        if file := files.get(f"{layer}.dbf".lower()):
            return file.read_bytes(), f"{layer}.cpg".lower() in files
    return None


def _dbf_encoding(content: bytes, is_named: bool) -> str | None:
    """None where the file says, and GDAL follows. Raises `UnicodeError` where nobody can know."""
    if (
        is_named
        or len(content) <= DBF_CODE_PAGE_BYTE
        or content[DBF_CODE_PAGE_BYTE] not in DBF_UNSPECIFIC_CODE_PAGES
    ):
        return None
    try:
        content[int.from_bytes(content[8:10], "little") :].decode()
    except UnicodeError:
        if content[DBF_CODE_PAGE_BYTE]:
            return None
        raise
    return "utf-8"


@contextmanager
def _as_utf8(path: Path, encoding: str | None) -> Iterator[Path]:
    """The file itself or, for JSON in another encoding, a converted copy."""
    if path.suffix.lower() in TEXT_SUFFIXES:
        with path.open("rb") as file:
            start = file.read(4)
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        unmarked = "utf-16-le" if start[1:2] == b"\0" else "utf-16-be" if start[:1] == b"\0" else None
        encoding = marked or unmarked or encoding
        if encoding not in (None, "utf-8"):
            with tempfile.TemporaryDirectory() as folder:
                (Path(folder) / path.name).write_text(path.read_text(encoding), "utf-8")
                yield Path(folder) / path.name
            return
    yield path
