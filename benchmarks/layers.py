"""Footprints by their `bid`, as the scorer takes them."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely.wkb
from pyproj import CRS, Transformer

from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.table import Field, Kind, Table
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.maths.geometry import Shape

Shapes = dict[int, Shape]

EARTH_RADIUS_M = 6_378_137  # of Web Mercator


@dataclass(frozen=True)
class Layer:
    shapes: Shapes
    fields: dict[int, dict[str, Any]]
    crs: str  # as WKT, and projected

    @property
    def units_per_metre(self) -> float:
        """On the ground, which in Web Mercator depends on the latitude."""
        crs = CRS(self.crs)
        if crs.to_epsg() != 3857:
            return 1 / crs.axis_info[0].unit_conversion_factor
        first = next(iter(self.shapes.values()))
        return math.cosh(first.centroid.y / EARTH_RADIUS_M)


def read_layer(path: Path, name: str | None = None, crs: str | None = None) -> Layer:
    """In `crs`, if that is given. Without a field `bid`, rows are numbered from 1."""
    table = read_vector(path, name)
    names = [field.name for field in table.fields]
    rows = [{"bid": number, **dict(zip(names, row))} for number, row in enumerate(table.rows, 1)]
    rows = [row for row, geometry in zip(rows, table.wkbs) if geometry]
    geometries = [each for each in table.wkbs if each]
    if crs:
        convert = Transformer.from_crs(table.crs_wkt, crs, always_xy=True).transform
        geometries = wkb.transform_all(geometries, lambda points, _: np.column_stack(convert(*points.T)))
    shapes = {row["bid"]: shapely.wkb.loads(each).buffer(0) for row, each in zip(rows, geometries)}
    return Layer(shapes, {row["bid"]: row for row in rows}, crs or table.crs_wkt)


def write_layer(path: Path, shapes: Mapping[int, Shape], crs: str, scored: Container[int] = ()) -> None:
    """A truth also says which footprints are `scored`."""
    bids = sorted(shapes)
    geometries = [wkb.as_multipolygon(shapes[bid].wkb) for bid in bids]
    path.unlink(missing_ok=True)
    fields = [Field("bid", Kind.INT32), *[Field("scored", Kind.INT32)] * bool(scored)]
    rows = [(bid, int(bid in scored))[: len(fields)] for bid in bids]
    geopackage.write_table(path, Table("buildings", fields, rows, geometries, crs))
