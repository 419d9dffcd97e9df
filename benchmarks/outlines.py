"""Detection against true footprints."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely.wkb
from shapely.geometry import Polygon, box
from shapely.ops import unary_union

from footprint_aligner import api
from footprint_aligner.core.choices import OUTLINE_METHODS
from footprint_aligner.core.data import wkb
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.io.vector import read_vector

from .building_model import LIDAR, STEREO
from .city import build_city
from .command import measured
from .fit import detector_without
from .scenes import scene_file, scratch_file, truth_of
from .tables import print_table
from .trust import percent


def detected(**options: Any) -> list[dict[str, Any]]:
    api.detect(out=scratch_file("found.gpkg"), **options)
    table = read_vector(scratch_file("found.gpkg"))
    names = [field.name for field in table.fields]
    return [
        {**dict(zip(names, row)), "shape": shapely.wkb.loads(each)}
        for row, each in zip(table.rows, table.wkbs)
    ]


def extent_of(path: Path) -> Polygon:
    with RasterFile(path) as raster:
        return box(*raster.info.to_crs(np.array([[0, raster.info.height], [raster.info.width, 0]])).ravel())


def area_iou(found: Sequence[Polygon], true: Sequence[Polygon], within: Polygon) -> float:
    first, second = (unary_union(each).intersection(within).buffer(0) for each in (found, true))
    return first.intersection(second).area / first.union(second).area


def median_vertices(shapes: Sequence[Polygon]) -> float:
    return float(np.median([sum(len(ring) - 1 for ring in wkb.runs(shape.wkb)) for shape in shapes]))


def with_shapes(scene: str, shapes: dict[int, Polygon]) -> Path:
    table = read_vector(scene_file(scene, "truth.gpkg"))
    path = scratch_file("known.gpkg")
    table = table.subset([row for row, bid in enumerate(table.column("bid")) if bid in shapes])
    path.unlink(missing_ok=True)
    geopackage.write_table(
        path, replace(table, geometries=[shapes[bid].wkb for bid in table.column("bid")]), "row_key"
    )
    return path


def present_shapes(scene: str) -> list[Polygon]:
    """The true footprints that the raster shows."""
    truth = truth_of(scene)
    return [shape for bid, shape in truth.shapes.items() if not truth.fields[bid].get("absent")]


def detection(_: Sequence[int]) -> None:
    rows = []
    for scene in (*LIDAR, *STEREO):
        dsm = scene_file(scene, "dsm.tif")
        true = present_shapes(scene)
        row = [f"`{scene}` ({median_vertices(true):g})"]
        valid = []
        for method in OUTLINE_METHODS:
            with detector_without(scene):
                found = [each["shape"] for each in detected(dsm=dsm, outlines=method)]
            row.append(f"{area_iou(found, true, extent_of(dsm)):.2f} ({median_vertices(found):g})")
            valid += [shape.is_valid for shape in found]
        shipped = [each["shape"] for each in detected(dsm=dsm)]
        rows.append([*row, percent(valid), area_iou(shipped, true, extent_of(dsm))])
    heading = ["scene", *OUTLINE_METHODS, "valid", "not held out"]
    print_table("Area IoU by the built-in model, held out (median vertices)", heading, rows)


def at_scale(_: Sequence[int]) -> None:
    rows = []
    for size in (4000, 16_000):
        seconds, megabytes = measured(
            "detect", "--dsm", build_city(size)[1], "--out", scratch_file("found.gpkg")
        )
        rows.append([size / 4000, f"{seconds / size * 4000:.1f}", f"{megabytes:.0f}"])
    print_table("Detection at size", ["km²", "seconds per km²", "peak memory (MB)"], rows)


def trained(_: Sequence[int]) -> None:
    """Learn on the western half of `banepa`, and detect in the eastern. Needs the extra `train`."""
    ortho = scene_file("banepa", "ortho.tif")
    truth = truth_of("banepa")
    model = scratch_file("banepa.onnx")
    west, south, east, north = extent_of(ortho).bounds
    middle = (west + east) / 2
    started = time.perf_counter()
    western = {
        bid: part
        for bid, shape in truth.shapes.items()
        if (part := shape.intersection(box(west, south, middle, north))).area > 1
    }
    api.train(with_shapes("banepa", western), ortho=ortho, out=model)
    seconds = time.perf_counter() - started
    found = [each["shape"] for each in detected(ortho=ortho, onnx=model)]
    iou = area_iou(found, list(truth.shapes.values()), box(middle, south, east, north))
    print_table(
        "A U-Net trained on half of `banepa`",
        ["area IoU on the other half", "training (s)"],
        [[iou, f"{seconds:.0f}"]],
    )
