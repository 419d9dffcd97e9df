"""Detection, change finding and edge refinement against true footprints."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely.wkb
from shapely.geometry import LineString, Polygon, box
from shapely.ops import unary_union

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.geometry import polygons
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.outlines.regular import METHODS

from .city import build_city
from .scale import measured
from .scenes import scene_file, scratch_file, truth_of
from .tables import print_table
from .trust import percent

LIDAR = ("jordaan", "business_park", "guldheden")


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
    table, path = read_vector(scene_file(scene, "truth.gpkg")), scratch_file("known.gpkg")
    table = table.subset([row for row, bid in enumerate(table.column("bid")) if bid in shapes])
    path.unlink(missing_ok=True)
    geopackage.write_table(
        path, replace(table, geometries=[shapes[bid].wkb for bid in table.column("bid")]), "row_key"
    )
    return path


def detection(_: Sequence[int]) -> None:
    rows = []
    for scene in (*LIDAR, "berlin"):
        dsm, truth = scene_file(scene, "dsm.tif"), truth_of(scene)
        true = [shape for bid, shape in truth.shapes.items() if not truth.fields[bid].get("absent")]
        row, valid = [f"`{scene}` ({median_vertices(true):g})"], []
        for method in METHODS:
            found = [each["shape"] for each in detected(dsm=dsm, outlines=method)]
            row.append(f"{area_iou(found, true, extent_of(dsm)):.2f} ({median_vertices(found):g})")
            valid += [shape.is_valid for shape in found]
        rows.append([*row, percent(valid)])
    print_table("Area IoU from the DSM alone (median vertices)", ["scene", *METHODS, "valid"], rows)


def missing(seeds: Sequence[int]) -> None:
    """A proposal is right if most of it lies on a true building that is not known."""
    rows = []
    pooled: tuple[list[bool], list[bool]] = ([], [])
    for scene in LIDAR:
        truth, dsm, again, right = truth_of(scene), scene_file(scene, "dsm.tif"), [], []
        detached = [
            bid
            for bid, shape in truth.shapes.items()
            if sum(shape.distance(other) < 0.1 for other in truth.shapes.values()) == 1
        ]
        for seed in seeds:
            removed = set(
                np.random.default_rng(seed).choice(detached, round(len(detached) / 5), replace=False).tolist()
            )
            known = with_shapes(
                scene, {bid: shape for bid, shape in truth.shapes.items() if bid not in removed}
            )
            new = [each["shape"] for each in detected(dsm=dsm, known=known) if each["change"] == "new"]
            proposed, lost = unary_union(new), unary_union([truth.shapes[bid] for bid in removed])
            visible = [truth.shapes[bid].intersection(extent_of(dsm)) for bid in removed]
            again += [
                shape.intersection(proposed).area > shape.area / 2 for shape in visible if shape.area > 50
            ]
            right += [shape.intersection(lost).area > shape.area / 2 for shape in new if shape.area > 50]
        rows.append([f"`{scene}`", percent(again), percent(right)])
        pooled = ([*pooled[0], *again], [*pooled[1], *right])
    rows.append(["all three", *map(percent, pooled)])
    print_table(
        "A fifth of the detached footprints removed; over 50 m²",
        ["scene", "proposed again", "precision"],
        rows,
    )


def displaced_edges(shape: Polygon, rng: np.random.Generator, reach_m: float = 1.5) -> Polygon:
    """Each edge moved along its normal; by less where that would break the shape."""
    for scale in (1, 1, 1, 0.7, 0.5, 0.3, 0):
        rings = []
        for ring in wkb.runs(shape.wkb):
            spans = np.diff(ring, axis=0)
            normals = spans[:, ::-1] * [1, -1] / np.hypot(*spans.T)[:, None]
            offsets = rng.uniform(-reach_m, reach_m, len(spans)) * scale
            moves = [
                np.linalg.lstsq(normals[[at - 1, at]], offsets[[at - 1, at]], rcond=0.2)[0]
                for at in range(len(spans))
            ]
            rings.append(ring[:-1] + moves)
        if (moved := Polygon(rings[0], rings[1:])).is_valid:
            break
    return moved


def edges(seeds: Sequence[int]) -> None:
    truth, dsm = truth_of("business_park"), scene_file("business_park", "dsm.tif")
    true = {
        bid: max(polygons(shape), key=lambda each: each.area).simplify(0.15)
        for bid, shape in truth.shapes.items()
    }
    scored = [bid for bid in true if truth.fields[bid]["scored"]]

    def refined(shapes: dict[int, Polygon]) -> dict[int, Polygon]:
        found = detected(dsm=dsm, known=with_shapes("business_park", shapes), refine_edges=True)
        return {**shapes, **{each["bid"]: each["shape"] for each in found if each["note"] == "edges moved"}}

    def is_plain(bid: int) -> np.ndarray:
        """For each corner, whether both its walls are long and stand free."""
        others = unary_union([shape for other, shape in true.items() if other != bid])
        walls = [
            np.array(
                [
                    (wall := LineString(pair)).length > 3 and wall.centroid.distance(others) > 1
                    for pair in zip(ring, ring[1:])
                ]
            )
            for ring in wkb.runs(true[bid].wkb)
        ]
        return np.concatenate([each & np.roll(each, 1) for each in walls])

    def corner_errors(trials: Sequence[dict[int, Polygon]]) -> list[float]:
        errors = np.concatenate(
            [
                np.hypot(*(ring - true_ring)[:-1].T)
                for shapes in trials
                for bid in scored
                for ring, true_ring in zip(wkb.runs(shapes[bid].wkb), wkb.runs(true[bid].wkb))
            ]
        )
        plain = np.concatenate([is_plain(bid) for bid in scored] * len(trials))
        return [float(errors.mean()), float(errors[plain].mean())]

    trials = [
        {bid: displaced_edges(shape, np.random.default_rng([seed, bid])) for bid, shape in true.items()}
        for seed in seeds
    ]
    kept = refined(truth.shapes)
    rows = [
        ["mean corner error, displaced (m)", *corner_errors(trials)],
        ["mean corner error, refined (m)", *corner_errors([refined(each) for each in trials])],
        [
            "mean IoU of true footprints, refined",
            float(np.mean([area_iou([kept[bid]], [truth.shapes[bid]], extent_of(dsm)) for bid in scored])),
            "",
        ],
    ]
    print_table("Edge refinement on `business_park`", ["measure", "all", "between free walls over 3 m"], rows)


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
    ortho, truth, model = scene_file("banepa", "ortho.tif"), truth_of("banepa"), scratch_file("banepa.onnx")
    west, south, east, north = extent_of(ortho).bounds
    middle, started = (west + east) / 2, time.perf_counter()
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
