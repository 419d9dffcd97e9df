"""Models as GIS layers: a GeoPackage of 3D faces, and a height raster for each building."""

from __future__ import annotations

import itertools
import struct
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from ...data import wkb
from ...data.table import Table, free_name
from ...io import geopackage
from ...io.gdal import backend
from ...io.vector_writer import layer_name
from ..model import Model
from ..solid import Solid
from .base import Catalogue, Write, name_of


@contextmanager
def geopackage_3d(path: Path, catalogue: Catalogue) -> Iterator[Write]:
    key = free_name("model_no", [field.name for field in catalogue.fields])
    like = Table(layer_name(path), catalogue.fields, [], [_faces([])], catalogue.crs_wkt)
    numbers = itertools.count(1)

    def write(model: Model) -> None:
        faces = geopackage.Blobs.of([_faces(model.solids)], layer.srs_id)
        layer.add(geopackage.Batch([next(numbers)], [catalogue.row(model)], faces))

    with closing(geopackage.create(path)) as db:
        layer = geopackage.Layer(db, like, key)
        yield write
        layer.finish()
        db.commit()


def _faces(solids: Sequence[Solid]) -> bytes:
    """As a multipolygon with heights."""
    faces = [(solid.vertices, face.rings) for solid in solids for face in solid.faces]
    chunks = [struct.pack("<BII", 1, wkb.MULTIPOLYGON + wkb.WITH_Z, len(faces))]
    for vertices, rings in faces:
        chunks.append(struct.pack("<BII", 1, wkb.POLYGON + wkb.WITH_Z, len(rings)))
        for ring in rings:
            chunks.append(struct.pack("<I", len(ring) + 1))
            chunks.append(vertices[ring + ring[:1]].astype("<f8").tobytes())
    return b"".join(chunks)


@contextmanager
def height_rasters(path: Path, catalogue: Catalogue) -> Iterator[Write]:
    """`path` becomes a folder of GeoTIFFs."""
    path.mkdir()

    def write(model: Model) -> None:
        size = model.heights.pixel_m
        x, y = model.heights.origin
        transform = (size, 0, x - size / 2, 0, -size, y + (len(model.heights.values) - 0.5) * size)
        backend().write_geotiff(
            path / f"{name_of(model)}.tif", model.heights.values[::-1], transform, catalogue.crs_wkt
        )

    yield write
