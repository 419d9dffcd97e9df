"""Fitting the built-in model for DSMs, on the real scenes and on simulated stereo versions of them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from unittest.mock import patch

import numpy as np
from scipy import ndimage

from footprint_aligner.core.data.raster import Window
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.io.rasters import opened_rasters
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.learning import built_in
from footprint_aligner.core.learning.examples import inside_mask
from footprint_aligner.core.learning.features import Features, fine_enough
from footprint_aligner.core.learning.height_features import height_features
from footprint_aligner.core.learning.perceptron import Examples, Perceptron, Schedule
from footprint_aligner.core.learning.scales import COARSEST, MARGIN_PX
from footprint_aligner.core.maths.geometry import grow
from footprint_aligner.core.rasters.ground import ground_of
from footprint_aligner.core.rasters.scene import Scene

from .degrade import Degradation, as_stereo
from .scenes import scene_file, truth_of

LIDAR = ("jordaan", "business_park", "guldheden", "ann_arbor")  # `delft`'s truth covers only part of it
STEREO = ("berlin", "minimes", "capitole")
REAL_EXAMPLES = 60_000
SIMULATED_EXAMPLES = 30_000
SCHEDULE = Schedule(steps=5000, rate=0.01, noise=0.35, decay=0.07)
M2_PER_CROWN = 70.0
WOOD_GRAIN_M = 20.0
CLEARANCE_M = 2.5  # between a trunk and a wall


@dataclass(frozen=True)
class Variant:
    degradation: Degradation
    has_woods: bool  # of smooth crowns, as stereo matching gives them


OF_LIDAR = (
    Variant(Degradation(1.0, 0.6, 0.1, grain_m=2.0), True),
    Variant(Degradation(0.5, 0.6, 0.6, grain_m=0.7), False),
    Variant(Degradation(0.5, 0.8, 0.2, grain_m=1.5), True),
)
OF_STEREO = (
    Variant(Degradation(0.0, 0.3, 0.5, grain_m=0.7), False),
    Variant(Degradation(0.5, 0.6, 0.05, grain_m=1.0), True),
)


@cache
def fit_building_model(left_out: str = "") -> Perceptron:
    parts = [each for scene in (*LIDAR, *STEREO) if scene != left_out for each in _examples(scene)]
    inputs, labels = map(np.concatenate, zip(*parts))
    rng = np.random.default_rng(0)
    examples = Examples(inputs, labels, np.ones(len(labels), np.float32))
    return Perceptron.untrained(inputs, rng).trained(examples, SCHEDULE, rng, SILENT)


@contextmanager
def building_model_without(scene: str) -> Iterator[None]:
    left_out = scene if scene in (*LIDAR, *STEREO) else ""
    with patch.object(built_in, "model", lambda: fit_building_model(left_out)):
        yield


@cache
def _examples(scene: str) -> list[tuple[np.ndarray, np.ndarray]]:
    window, is_building, is_absent = _labelled(scene)
    rng = np.random.default_rng(0)
    usable = np.argwhere(window.valid & ~is_absent)

    def drawn(heights: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        whole = slice(0, heights.shape[0]), slice(0, heights.shape[1])
        fields = list(height_features(replace(window, values=heights.astype(np.float32)), whole))
        rows, columns = rng.choice(usable, count).T
        return Features(window, whole, fields).at(rows, columns), is_building[rows, columns]

    found = [drawn(window.values, REAL_EXAMPLES)]
    has_data = ndimage.binary_closing(window.valid, iterations=4)
    for variant in OF_STEREO if scene in STEREO else OF_LIDAR:
        heights = _with_woods(window, is_building, rng) if variant.has_woods else window.values
        heights = as_stereo(heights, window.pixel_m, variant.degradation, rng)
        found.append(drawn(np.where(has_data, heights, np.nan), SIMULATED_EXAMPLES))
    return found


def _labelled(scene: str) -> tuple[Window, np.ndarray, np.ndarray]:
    """The whole DSM, where it has buildings, and where the truth has some that it does not show."""
    table = read_vector(scene_file(scene, "truth.gpkg"))
    with opened_rasters(scene_file(scene, "dsm.tif")) as rasters:
        found = Scene.of(table, rasters)
        dsm = fine_enough(found.surfaces[0])
        window = dsm.window(grow(dsm.extent.bounds, MARGIN_PX * dsm.pixel_m), COARSEST)
    masks = np.zeros((2, *window.values.shape), bool)
    bids = table.column("bid")
    for footprint in found.covered:
        part, is_inside = inside_mask(window, footprint)
        masks[int(bool(truth_of(scene).fields[bids[footprint.row]].get("absent")))][part] |= is_inside
    return window, masks[0], masks[1]


def _with_woods(window: Window, is_building: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Domes over half of what is not built on."""
    pixel_m = window.pixel_m
    ground = ndimage.uniform_filter(np.nan_to_num(ground_of(window).values, neginf=0), round(20 / pixel_m))
    is_wood = ndimage.gaussian_filter(rng.normal(size=ground.shape), WOOD_GRAIN_M / pixel_m) > 0
    is_clear = ndimage.distance_transform_edt(~is_building) * pixel_m > CLEARANCE_M
    free = np.argwhere(is_wood & is_clear & window.valid)
    heights = window.values.copy()
    for row, column in rng.choice(free, round(len(free) * pixel_m**2 / M2_PER_CROWN)):
        radius_m = rng.uniform(2.5, 7)
        top = ground[row, column] + radius_m * rng.uniform(1.8, 3.5)
        reach = round(radius_m / pixel_m)
        north, east = np.mgrid[-reach : reach + 1, -reach : reach + 1]
        outward = (north**2 + east**2) / reach**2
        dome = np.where(outward < 1, top - radius_m * rng.uniform(0.2, 0.7) * outward, -np.inf)
        part = heights[row - reach : row + reach + 1, column - reach : column + reach + 1]
        np.maximum(part, dome, out=part)
    return np.where(is_building, window.values, heights)
