"""Accuracy and trust on OpenStreetMap as it really was."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np
from shapely import affinity

from .fit import held_out_trial, weights_without
from .layers import read_layer, write_layer
from .scenes import ALL_REAL_SCENES, REAL_SCENES, Building, Task, register, scratch_file, trial, truth_of
from .scoring import mean_iou_of
from .tables import print_table
from .trust import is_sure, percent

BOTH = ("dsm.tif", "ortho.tif")
TASKS = {
    **{f"`{scene}`": Task(scene) for scene in ALL_REAL_SCENES},
    "`berlin`, both": Task("berlin", rasters=BOTH),
    "`minimes`, both": Task("minimes", rasters=BOTH),
    "`berlin`, orthophoto": Task("berlin", rasters=("ortho.tif",)),
    "`minimes`, orthophoto": Task("minimes", rasters=("ortho.tif",)),
}


def accuracy(_: Sequence[int]) -> None:
    rows = (
        [name, *_before_and_one_shift(task), trial(task).iou, held_out_trial(task).iou]
        for name, task in TASKS.items()
    )
    print_table("Mean IoU on real errors", ["scene", "before", "one shift", "robust", "held out"], rows)


def trust(_: Sequence[int]) -> None:
    for title, run in (("Trust on real errors", trial), ("Likewise, held out", held_out_trial)):
        found = {
            name: [each for each in run(task).buildings if each.has_place] for name, task in TASKS.items()
        }
        found["The first eight"] = [each for scene in ALL_REAL_SCENES for each in found[f"`{scene}`"]]
        header = [
            "scene",
            "sure",
            "of those, within 2 m",
            "within `uncertainty_m`",
            "its median",
            "error, 90%",
        ]
        print_table(title, header, ([name, *_trust_cells(buildings)] for name, buildings in found.items()))


def wrong_place(_: Sequence[int]) -> None:
    """Each scene under the footprints of each other."""
    rows = []
    pooled: list[bool] = []
    for scene in REAL_SCENES:
        with weights_without(scene):
            found = [_sure_under(scene, other) for other in REAL_SCENES if other != scene]
        rows.append([f"`{scene}`", percent(sum(found, [])), f"{100 * max(map(np.mean, found)):.1f}%"])  # noqa: RUF017
        pooled += [each for one in found for each in one]
    rows.append(["All", percent(pooled), ""])
    print_table(
        "Sure, under the footprints of the four other places", ["raster", "share", "worst place"], rows
    )


def _trust_cells(buildings: Sequence[Building]) -> list[str]:
    return [
        percent(map(is_sure, buildings)),
        percent(each.error_m <= 2 for each in buildings if is_sure(each)),
        percent(each.error_m <= each.uncertainty_m for each in buildings),
        f"{median(each.uncertainty_m for each in buildings):.2f} m",
        f"{np.percentile([each.error_m for each in buildings], 90):.2f} m",
    ]


def _before_and_one_shift(task: Task) -> list[float]:
    """The one shift is the median of those that the robust method finds."""
    given = read_layer(task.footprints, crs=task.truth.crs).shapes
    placed = read_layer(register(task), "buildings", task.truth.crs)
    found = [bid for bid in given if not placed.fields[bid]["flag"]]
    shifts = [
        np.subtract(placed.shapes[bid].centroid.coords[0], given[bid].centroid.coords[0]) for bid in found
    ]
    shifted = {bid: affinity.translate(shape, *np.median(shifts, axis=0)) for bid, shape in given.items()}
    return [mean_iou_of(task.truth, shapes) for shapes in (given, shifted)]


def _sure_under(scene: str, other: str) -> list[bool]:
    """For each footprint that ends on the raster."""
    run = register(Task(scene), _carried(other, scene))
    fields = read_layer(run, "buildings").fields.values()
    return [(each["confidence"] or 0) >= 0.8 for each in fields if each["flag"] != "outside"]


def _carried(source: str, target: str) -> Path:
    """One scene's mapped footprints, at their true size, in the middle of another."""
    given = read_layer(Task(source).footprints)
    place = truth_of(target)
    start, end = (
        np.median([each.centroid.coords[0] for each in one.shapes.values()], axis=0) for one in (given, place)
    )
    scale = place.units_per_metre / given.units_per_metre
    matrix = [scale, 0, 0, scale, *(end - scale * start)]
    path = scratch_file(f"{source}-in-{target}.gpkg")
    write_layer(
        path,
        {bid: affinity.affine_transform(shape, matrix) for bid, shape in given.shapes.items()},
        place.crs,
    )
    return path
