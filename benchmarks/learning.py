"""Detection by the learner and the built-in model, and the confidence of what they find."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from footprint_aligner import api
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.io.rasters import opened_rasters
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.learning.learner import learn
from footprint_aligner.core.outlines.probability_file import beside_run
from footprint_aligner.core.rasters.scene import Scene

from .building_model import LIDAR, STEREO
from .city import build_city
from .fit import detector_without, shapes_without
from .layers import read_layer
from .outlines import area_iou, detected, extent_of, present_shapes, with_shapes
from .proposal_weights import PHOTOS, SCENES, of_mask
from .scenes import REAL_SCENES, Task, register, run_trial, scene_file, scratch_file, truth_of
from .scoring import half_mapped, mean_iou_of
from .tables import print_table
from .trust import percent

BOTH = ("dsm.tif", "ortho.tif")
CHESSBOARDS = [(scene, BOTH[:1]) for scene in (*STEREO, *LIDAR)] + [("banepa", BOTH[1:]), ("minimes", BOTH)]
BANDS = ((0.3, 0.5), (0.5, 0.8), (0.8, 1.01))


def chessboard_iou(scene: str, rasters: Sequence[str], seed: int) -> float:
    files = {name.removesuffix(".tif"): scene_file(scene, name) for name in rasters}
    known, white = half_mapped(truth_of(scene), extent_of(scene_file(scene, rasters[0])).bounds)
    found = detected(learn_from=with_shapes(scene, known), seed=seed, **files)
    return area_iou([each["shape"] for each in found], present_shapes(scene), white)


def chessboard(seeds: Sequence[int]) -> None:
    rows = []
    for scene, rasters in CHESSBOARDS:
        with detector_without(scene):
            ious = [chessboard_iou(scene, rasters, seed) for seed in seeds]
        rows.append([f"`{scene}`", " and ".join(rasters), fmean(ious), min(ious), max(ious)])
    print_table(
        "Area IoU on the white squares, held out", ["scene", "rasters", "mean", "least", "most"], rows
    )


def confidence(seeds: Sequence[int]) -> None:
    """Each scene is judged with weights that were fitted without it."""
    outcomes = defaultdict(list)
    for scene in SCENES:
        raster = "stereo" if scene in STEREO else "photo" if scene in PHOTOS else "lidar"
        judged = [each for seed in seeds for each in of_mask(scene, seed)]
        with shapes_without(scene):
            for candidate, holds in judged:
                name = f"new, {raster}" if candidate.kind == "new" else candidate.kind
                outcomes[name].append((candidate.confidence, all(holds.values())))
    rows = [
        [
            name,
            *(
                percent([right for chance, right in outcomes[name] if low <= chance < high])
                for low, high in BANDS
            ),
        ]
        for name in sorted(outcomes)
    ]
    print_table(
        "Proposals that are right, held out", ["kind", "0.3 to 0.5", "0.5 to 0.8", "0.8 or more"], rows
    )


def learning_time(_: Sequence[int]) -> None:
    """The best of three, against a registration of `minimes` in the same run."""
    registration_s = min(run_trial(Task("minimes")).seconds for _ in range(3))
    minimes = [scene_file("minimes", name) for name in ("truth.gpkg", *BOTH)]
    banepa = [scene_file("banepa", "truth.gpkg"), None, scene_file("banepa", "ortho.tif")]
    cases: dict[str, list[Any]] = {
        "`minimes`": minimes[:2],
        "`minimes` with both": minimes,
        "`banepa`": banepa,
    }
    cases |= {f"simulated, {size / 4000:g} km²": list(build_city(size)[:2]) for size in (4000, 16_000)}
    rows = []
    for name, (footprints, *files) in cases.items():
        seconds = []
        with opened_rasters(*files) as rasters:
            scene = Scene.of(read_vector(footprints), rasters)
            for seed in range(3):
                started = time.perf_counter()
                learn(scene, scene.footprints, [], seed, SILENT)
                seconds.append(time.perf_counter() - started)
        rows.append([name, f"{min(seconds):.1f}", f"{min(seconds) / registration_s:.1f}"])
    print_table("Learning", ["scene", "seconds", "registrations of `minimes`"], rows)


def second_pass(_: Sequence[int]) -> None:
    """Registering again with the learned probability: as heights of up to 10 m, and as a grey photo."""
    rows = []
    for scene in REAL_SCENES:
        task = Task(scene, settings=api.Settings(keep_probability=True))
        probability = beside_run(register(task)).rename(scratch_file("probability.tif"))
        as_heights: dict[str, Any] = {"dsm": probability, "settings": api.Settings(height_unit="decimetre")}
        if scene in PHOTOS:
            beside = {**as_heights, "ortho": scene_file(scene, "ortho.tif")}
        else:
            beside = {"dsm": scene_file(scene, "dsm.tif"), "ortho": probability}
        row = [f"`{scene}`", f"{run_trial(Task(scene)).iou:.3f}"]
        for rasters in (as_heights, beside):
            api.register(task.footprints, out=scratch_file("second.gpkg"), **rasters)
            shapes = read_layer(scratch_file("second.gpkg"), "buildings", task.truth.crs).shapes
            row.append(f"{mean_iou_of(task.truth, shapes):.3f}")
        rows.append(row)
    print_table("A second pass", ["scene", "first pass", "probability alone", "beside the raster"], rows)
