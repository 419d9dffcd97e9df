"""3D models against 3DBAG's, against a city model, and against simulated roofs."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from footprint_aligner import api
from footprint_aligner.core.io.vector import read_vector

from . import roofs
from .city import build_city
from .command import FIRST_RELEASE
from .model_grid import Grid, roof_faces
from .outlines import present_shapes
from .scale import Run, print_runs
from .scenes import displaced, scene_file, scratch_file, truth_of
from .solids import buildings_in, fault_of
from .tables import print_table
from .trust import percent

HEIGHT_WITHIN_M = 2.0  # Gui and Qin's tolerance for IOU3
AS_3DBAG = {"flat": "horizontal", "stepped": "multiple horizontal", "prism": "unknown"}


def modelled(scene: str, footprints: Path | None = None, **options: Any) -> tuple[list, float]:
    out = scratch_file("models.city.json")
    started = time.perf_counter()
    summary = api.model(
        footprints or scene_file(scene, "truth.gpkg"), dsm=scene_file(scene, "dsm.tif"), out=out, **options
    )
    rate = summary.modelled / (time.perf_counter() - started)
    return list(buildings_in(out)), rate


def against_3dbag(_: Sequence[int]) -> None:
    rows = []
    for scene in ("jordaan", "business_park"):
        dsm = Grid.of(scene_file(scene, "dsm.tif"))
        wanted = sum(read_vector(scene_file(scene, "truth.gpkg")).column("scored"))
        for name, options in (
            ("auto", {}),
            ("library", {"roofs": "library"}),
            ("planes", {"roofs": "planes"}),
            ("ridges", {"roofs": "ridges"}),
            ("LoD1", {"lod": 1}),
        ):
            buildings, rate = modelled(scene, **options)
            scored = [(values, solids) for values, solids in buildings if values["scored"]]
            rows.append(
                [
                    f"`{scene}`, {name}",
                    f"{len(scored)} of {wanted}",
                    percent(not any(map(fault_of, solids)) for _, solids in buildings).split()[0],
                    percent(abs(v["volume_m3"] / v["ref_volume_lod2"] - 1) <= 0.1 for v, _ in scored).split()[
                        0
                    ],
                    f"{dsm.median_rmse_m(scored):.2f}",
                    percent(
                        AS_3DBAG.get(v["roof_type"], "slanted") == v["ref_roof"] for v, _ in scored
                    ).split()[0],
                    Counter(v["lod"] for v, _ in scored)["1.2"],
                    f"{rate:.0f}",
                ]
            )
    header = [
        "scene, roofs",
        "modelled",
        "valid",
        "volume within 10%",
        "median RMSE (m)",
        "roof as 3DBAG's",
        "LoD1",
        "a second",
    ]
    print_table("Models of the scored buildings", header, rows)


def against_city_model(seeds: Sequence[int]) -> None:
    """Gui and Qin's measures count pixels: IOU2 in plan, and IOU3 only those of about the right height."""
    reference = Grid.of(scene_file("berlin", "reference_dsm.tif"))
    is_built = reference.covered_by(present_shapes("berlin"))

    def scores(footprints: Path | None, **options: Any) -> list:
        buildings = modelled("berlin", footprints, **options)[0]
        standing = [each for each in buildings if not truth_of("berlin").fields[each[0]["bid"]]["absent"]]
        scored = [each for each in buildings if truth_of("berlin").fields[each[0]["bid"]]["scored"]]
        heights = reference.roofs_of(solids for _, solids in standing)
        is_modelled = ~np.isnan(heights)
        either = (is_built | is_modelled).sum()
        is_right = is_built & (np.abs(heights - reference.heights) < HEIGHT_WITHIN_M)
        return [
            (is_built & is_modelled).sum() / either,
            is_right.sum() / either,
            *(f"{reference.median_rmse_m(each):.2f}" for each in (scored, standing)),
            f"{np.median([len(roof_faces(solids)) for _, solids in scored]):g}",
            sum(values["roof_type"] == "complex" for values, _ in buildings),
        ]

    shifted = displaced("berlin", "drift", seeds[0])
    run = scratch_file("berlin-run.gpkg")
    api.register(shifted, dsm=scene_file("berlin", "dsm.tif"), out=run, overwrite=True)
    rows = [
        ["true", *scores(None)],
        ["true, with the photo", *scores(None, ortho=scene_file("berlin", "ortho.tif"))],
        ["true, LoD1", *scores(None, lod=1)],
        ["displaced", *scores(shifted)],
        ["registered first", *scores(run, accept_above=0)],
    ]
    header = ["footprints", "IOU2", "IOU3", "RMSE (m)", "of all that stand", "roof faces", "complex"]
    print_table("`berlin` against its city model", header, rows)


def stated_errors(_: Sequence[int]) -> None:
    """`roof_error_m` and `model_doubts` against the city model of `berlin`."""
    buildings = modelled("berlin")[0]
    true_m = Grid.of(scene_file("berlin", "reference_dsm.tif")).rmses_m(buildings)
    values = [each for (each, _), error_m in zip(buildings, true_m) if np.isfinite(error_m)]
    true_m = true_m[np.isfinite(true_m)]
    stated_m = np.array([each["roof_error_m"] for each in values])
    is_doubted = np.array([bool(each["model_doubts"]) for each in values])
    is_absent = np.array([bool(each["absent"]) for each in values])
    rows = [
        [
            name,
            chosen.sum(),
            f"{np.median(stated_m[chosen]):.2f}",
            f"{np.median(true_m[chosen]):.2f}",
            is_absent[chosen].sum(),
        ]
        for name, chosen in (("none", ~is_doubted), ("some", is_doubted))
    ]
    print_table(
        "Stated errors", ["doubts", "buildings", "stated (m)", "true (m)", "absent from the DSM"], rows
    )


def simulated(seeds: Sequence[int]) -> None:
    found = [each for seed in seeds for each in roofs.trial(seed)]
    rows = [
        [
            kind,
            percent(each.found == each.kind for each in own),
            percent(each.height_error_m <= 0.5 for each in own),
        ]
        for kind in (*roofs.KINDS, "all")
        if (own := [each for each in found if kind in (each.kind, "all")])
    ]
    print_table(
        "Simulated roofs with 0.3 m of noise", ["type", "right type", "ridge and eaves within 0.5 m"], rows
    )


def at_scale(_: Sequence[int]) -> None:
    def arguments(run: Run) -> list[object]:
        footprints, dsm = build_city(run.buildings, "aligned")
        out = scratch_file(f"city-{runs.index(run)}.jsonl")
        workers = [] if run.release else ["--workers", run.workers]
        return ["model", "--footprints", footprints, "--dsm", dsm, "--out", out, *workers]

    runs = [
        Run(4000, workers=2, turn_s=1),
        Run(1000, workers=2, turn_s=0.3),
        Run(4000, workers=1, turn_s=1.8),
        Run(4000, workers=1, turn_s=2.5, release=FIRST_RELEASE),
    ]
    print_runs("LoD2 of a city", runs, arguments)
