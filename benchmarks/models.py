"""3D models against 3DBAG's, against a city model, and against simulated roofs."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from footprint_aligner import api
from footprint_aligner.core.data.footprint import read_footprints
from footprint_aligner.core.data.frame import Frame, Projection
from footprint_aligner.core.geometry import contains_points
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.io.vector import read_vector

from . import roofs
from .city import build_city
from .scale import measured
from .scenes import displaced, scene_file, scratch_file
from .solids import Polygon, buildings_in, fault_of
from .tables import print_table
from .trust import percent

HEIGHT_WITHIN_M = 2.0  # Gui and Qin's tolerance for IOU3
AS_3DBAG = {"flat": "horizontal", "stepped": "multiple horizontal", "prism": "unknown"}


def modelled(scene: str, footprints: Path | None = None, **options: Any) -> tuple[list, float]:
    out, started = scratch_file("models.city.json"), time.perf_counter()
    summary = api.model(
        footprints or scene_file(scene, "truth.gpkg"), dsm=scene_file(scene, "dsm.tif"), out=out, **options
    )
    rate = summary.modelled / (time.perf_counter() - started)
    return list(buildings_in(out)), rate


def against_3dbag(_: Sequence[int]) -> None:
    rows = []
    for scene in ("jordaan", "business_park"):
        wanted = sum(read_vector(scene_file(scene, "truth.gpkg")).column("scored"))
        for name, options in (
            ("auto", {}),
            ("library", {"roofs": "library"}),
            ("ridges", {"roofs": "ridges"}),
            ("LoD1", {"lod": 1}),
        ):
            buildings, rate = modelled(scene, **options)
            scored = [(values, solids) for values, solids in buildings if values["scored"]]
            rows.append(
                [
                    f"`{scene}`, {name}",
                    f"{len(scored)} of {wanted}",
                    percent(not any(map(fault_of, solids)) for _, solids in scored).split()[0],
                    percent(abs(v["volume_m3"] / v["ref_volume_lod2"] - 1) <= 0.1 for v, _ in scored).split()[
                        0
                    ],
                    f"{np.median([v['rmse_m'] for v, _ in scored]):.2f}",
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
    with RasterFile(scene_file("berlin", "reference_dsm.tif")) as source:
        info, reference = source.info, source.read(0, 0, source.info.width, source.info.height).ravel()
    centres = info.to_crs(np.indices((info.height, info.width))[::-1].reshape(2, -1).T + 0.5)
    truth = read_vector(scene_file("berlin", "truth.gpkg"))
    is_built, absent = np.zeros(len(centres), bool), dict(zip(truth.column("bid"), truth.column("absent")))

    def pixels_in(shape: Any) -> np.ndarray:
        near = np.flatnonzero(((centres >= shape.bounds[:2]) & (centres <= shape.bounds[2:])).all(axis=1))
        return near[contains_points(shape, centres[near])]

    for each in read_footprints(truth, Projection(truth.crs_wkt, Frame(truth.crs_wkt, 1))):
        is_built[pixels_in(each.shape)] |= not truth.column("absent")[each.row]

    def scores(footprints: Path | None, **options: Any) -> list[float]:
        heights = np.full(len(centres), np.nan)
        for values, solids in modelled("berlin", footprints, **options)[0]:
            for face in (face for faces in solids for face in faces if not absent[values["bid"]]):
                normal = np.cross(face[0] - face[0][0], np.roll(face[0], -1, axis=0) - face[0][0]).sum(axis=0)
                if normal[2] > 0.02 * np.linalg.norm(normal):
                    own = pixels_in(Polygon(face[0], face[1:]))
                    heights[own] = face[0][0, 2] - (centres[own] - face[0][0, :2]) @ normal[:2] / normal[2]
        both, either = is_built & ~np.isnan(heights), is_built | ~np.isnan(heights)
        right = (both & (np.abs(heights - reference) < HEIGHT_WITHIN_M)).sum()
        return [both.sum() / either.sum(), right / either.sum()]

    shifted, run = displaced("berlin", "drift", seeds[0]), scratch_file("berlin-run.gpkg")
    api.register(shifted, dsm=scene_file("berlin", "dsm.tif"), out=run)
    rows = [
        ["displaced", *scores(shifted)],
        ["registered first", *scores(run, accept_above=0)],
        ["true", *scores(None)],
    ]
    print_table("`berlin`, standing buildings, case drift", ["footprints", "IOU2", "IOU3"], rows)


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
    rows = []
    for size in (1000, 4000):
        footprints, dsm = build_city(size)
        seconds, megabytes = measured(
            "model", "--footprints", footprints, "--dsm", dsm, "--out", scratch_file("city.jsonl")
        )
        count = len(read_vector(footprints).rows)
        rows.append([f"{count:,}", f"{count / seconds:.0f}", f"{megabytes:.0f}"])
    print_table("LoD2 at size", ["buildings", "buildings a second", "peak memory (MB)"], rows)
