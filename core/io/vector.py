"""Reading a footprint file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..data.table import Table
from ..errors import NoPolygons, UnreadableFile
from ..osm.buildings import is_osm, read_buildings
from .gdal import backend


def read_vector(path: str | Path, layer: str | None = None) -> Table:
    """The named layer, or else the first."""
    path = Path(path)
    try:
        if not path.exists():
            raise FileNotFoundError("there is no such file")
        if is_osm(path):
            return read_buildings(path)
        layers = backend().list_layers(str(path))
        if not layers:
            raise NoPolygons(path.name, "no layer with geometry")
        if layer is not None and layer not in layers:
            raise OSError(f"it has no layer “{layer}”, only {', '.join(layers)}")
        table = backend().read_table(str(path), layer or next(iter(layers)))
    except OSError as error:
        raise UnreadableFile(path, "a vector layer", error) from error
    crs_wkt = "" if "Undefined" in table.crs_wkt[:40] else table.crs_wkt  # how GeoPackage says "none"
    return replace(
        table, name=table.name if len(layers) > 1 else path.stem, source=str(path.absolute()), crs_wkt=crs_wkt
    )
