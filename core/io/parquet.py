"""Reading GeoParquet, such as Overture's. Few builds of GDAL can."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

from pyproj import CRS
from pyproj.exceptions import CRSError

from ..data.records import table_of_records
from ..data.table import Table
from ..errors import MissingExtra


def read_parquet(path: Path) -> Table:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError as error:
        raise MissingExtra("Reading GeoParquet", "pyarrow", "parquet") from error
    try:
        with path.open("rb") as file:
            arrow = parquet.read_table(file)
        described = json.loads((arrow.schema.metadata or {}).get(b"geo", b"{}"))
        name = described.get("primary_column", "geometry")
        column = described.get("columns", {}).get(name, {})
        if name not in arrow.column_names or column.get("encoding", "WKB") != "WKB":
            raise OSError("it has no geometry as WKB. Convert it to a GeoPackage")
        crs = column.get("crs", "EPSG:4326")
        # A covering only repeats each outline's bounds, which a move would make wrong.
        covering = [each[0] for each in column.get("covering", {}).get("bbox", {}).values()]
        attributes = arrow.select([each for each in arrow.column_names if each not in (name, *covering)])
        table = table_of_records(path.stem, attributes.to_pylist(), arrow.column(name).to_pylist())
        return replace(table, crs_wkt=CRS.from_user_input(crs).to_wkt() if crs else "")
    except (ArrowException, CRSError, ValueError, OverflowError) as error:
        raise OSError(str(error)) from error
