"""Footprints in the shapes that downloads have."""

import json
import struct

import numpy as np
from shapely.geometry import MultiPolygon, Polygon, mapping
from shapely.ops import unary_union

from tests.helpers import iou, records, reprojected

# GDAL takes some of these for dates, and fails on others.
AWKWARD = {
    "surveyed": "2019/05/06",
    "opens": "12:30",
    "day": "2020-01-02",
    "check_date": "2019-02-30",
    "flags": [True, False],
    "ref": "007",
    "huge": 10**30,
    "nested": {"a": [1, None]},
}


def features_of(path, properties):
    return [
        {
            "type": "Feature",
            "id": 4_100_000_000 + row["bid"],
            "properties": {"bid": row["bid"], **properties},
            "geometry": mapping(reprojected(row["shape"], 4326)),
        }
        for row in records(path)
    ]


def collection_of(features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def faces_of(shape):
    """A prism's floor, roof and walls, each as a closed ring."""
    ring = shape.geoms[0].exterior.coords[:]
    walls = [[(*a, 0), (*b, 0), (*b, 9), (*a, 9), (*a, 0)] for a, b in zip(ring, ring[1:])]
    return [[(*each, 0) for each in ring[::-1]], [(*each, 9) for each in ring], *walls]


def shell_of(shape):
    return MultiPolygon([Polygon(face) for face in faces_of(shape)])


def write_multipatch(shapes, path):
    """A Shapefile with walls as a triangle strip, and a roof as a ring. It has no attributes and no CRS."""
    contents = []
    for shape in shapes:
        roof = faces_of(shape)[1]
        points = np.array([(x, y, z) for x, y, _ in roof for z in (0, 9)] + roof, "<f8")
        head = struct.pack("<i4d6i", 31, *shape.bounds, 2, len(points), 0, 2 * len(roof), 0, 2)
        contents.append(head + points[:, :2].tobytes() + struct.pack("<2d", 0, 9) + points[:, 2].tobytes())
    body = index = b""
    for number, content in enumerate(contents, 1):
        index += struct.pack(">2i", 50 + len(body) // 2, len(content) // 2)
        body += struct.pack(">2i", number, len(content) // 2) + content
    extent = struct.pack("<2i8d", 1000, 31, *unary_union(shapes).bounds, 0, 9, 0, 0)
    for suffix, data in ((".shp", body), (".shx", index)):
        path.with_suffix(suffix).write_bytes(struct.pack(">i20xi", 9994, 50 + len(data) // 2) + extent + data)
    return path


def iou_in_order(run, truth):
    """Of each outline as seen from above, for forms that lose the field `bid`."""
    faces = (getattr(row["shape"], "geoms", [row["shape"]]) for row in records(run))
    outlines = [unary_union([face for face in each if face.is_valid]) for each in faces]
    true = [row["shape"] for row in records(truth)]
    assert len(outlines) == len(true)
    if abs(outlines[0].centroid.x) < 180:
        true = [reprojected(each, 4326) for each in true]
    return np.mean([iou(one, other) for one, other in zip(outlines, true)])
