"""Simulated roofs of every type, drawn with none of the product's code."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from shapely import affinity
from shapely.geometry import box

from footprint_aligner import api
from footprint_aligner.core.data.table import Field, Kind, Table
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.sample.town import CRS_WKT, SOUTH_WEST

from .solids import buildings_in

KINDS = ("flat", "shed", "gable", "hip", "pyramid", "mansard")
PLOT_M = 30
PIXEL_M = 0.5
NOISE_M = 0.3
GROUND_M = 10.0


class Outcome(NamedTuple):
    kind: str
    found: str
    height_error_m: float  # the worse of ridge and eaves


def shape_of(
    kind: str, along: np.ndarray, across: np.ndarray, length: float, width: float, run: float
) -> np.ndarray:
    """From 0 at the eaves to 1 at the top. `run` is a share of the half width."""
    to_end = length / 2 - np.abs(along)
    to_side = width / 2 - np.abs(across)
    return {
        "flat": 0 * along,
        "shed": across / width + 0.5,
        "gable": to_side / (width / 2),
        "hip": np.minimum(to_side, to_end / (run + 0.45)) / (width / 2),
        "pyramid": np.minimum(to_side / width, to_end / length) * 2,
        "mansard": np.minimum(np.minimum(to_side, to_end) / (run * width / 2), 1),
    }[kind]


def trial(seed: int, per_side: int = 6, roofs: str = "auto") -> list[Outcome]:
    rng = np.random.default_rng(seed)
    count = round(per_side * PLOT_M / PIXEL_M)
    y, x = (np.indices((count, count)) + 0.5) * PIXEL_M
    dsm = np.full(x.shape, GROUND_M)
    shapes = []
    truths = []
    for at, kind in enumerate(rng.permutation(KINDS * (per_side**2 // len(KINDS))).tolist()):
        east, north = (np.array(divmod(at, per_side)) + 0.5) * PLOT_M
        width = rng.uniform(7, 12)
        angle = rng.uniform(0, np.pi)
        length = width * (rng.uniform(1, 1.2) if kind == "pyramid" else rng.uniform(1.5, 2))
        eaves = GROUND_M + rng.uniform(3, 10)
        rise = (kind != "flat") * rng.uniform(2, 0.65 * width)
        rise = min(rise, 3.5) if kind == "mansard" else rise
        local = (x - east + 1j * (y - north)) * np.exp(-1j * angle)
        inside = (np.abs(local.real) < length / 2) & (np.abs(local.imag) < width / 2)
        dsm[inside] = eaves + rise * shape_of(
            kind, local.real[inside], local.imag[inside], length, width, rng.uniform(0.35, 0.65)
        )
        outline = affinity.rotate(
            box(-length / 2, -width / 2, length / 2, width / 2), angle, (0, 0), use_radians=True
        )
        shapes.append(affinity.translate(outline, *(SOUTH_WEST + np.array([east, north]))).wkb)
        truths.append((kind, eaves, eaves + rise))
    with tempfile.TemporaryDirectory() as name:
        raster, footprints, out = (
            Path(name) / each for each in ("dsm.tif", "footprints.gpkg", "models.json")
        )
        transform = (PIXEL_M, 0, SOUTH_WEST[0], 0, -PIXEL_M, SOUTH_WEST[1] + count * PIXEL_M)
        backend().write_geotiff(raster, (dsm + rng.normal(0, NOISE_M, dsm.shape))[::-1], transform, CRS_WKT)
        geopackage.write_table(
            footprints,
            Table("roofs", [Field("at", Kind.INT32)], [(at,) for at in range(len(shapes))], shapes, CRS_WKT),
        )
        api.model(footprints, dsm=raster, out=out, roofs=roofs)
        found = []
        for values, (faces,) in buildings_in(out):
            kind, eaves, ridge = truths[values["at"]]
            heights = np.concatenate([ring[:, 2] for face in faces for ring in face])
            heights = heights[heights > values["ground_z"] + 0.05]
            found.append(
                Outcome(
                    kind, values["roof_type"], max(abs(heights.min() - eaves), abs(heights.max() - ridge))
                )
            )
    return found
