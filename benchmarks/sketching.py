"""Simulated errors of shape: outlines as a hasty mapper would draw them, in the right places."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import shapely.wkb
from shapely.ops import unary_union

from footprint_aligner.core.data import wkb
from footprint_aligner.core.maths.geometry import Shape, box_pairs
from footprint_aligner.core.maths.sets import Partition, components

from .layers import Layer, Shapes

TOUCHING_M = 0.1
DETAIL_M = 1.0  # that a lone building loses
SIZE_SPREAD_M = 0.8  # of a block's length, and of its width
MOST_STRETCH = 0.15
WOBBLE_M = 0.3
WOBBLE_WAVE_M = 6.0  # per radian


def sets_within(layer: Layer, gap_m: float) -> list[list[int]]:
    """The `bid`s of footprints that such gaps join."""
    gap = gap_m * layer.units_per_metre
    bids = list(layer.shapes)
    shapes = list(layer.shapes.values())
    pairs = box_pairs(np.array([each.bounds for each in shapes]), gap).tolist()
    joined = [(one, other) for one, other in pairs if shapes[one].distance(shapes[other]) <= gap]
    return [[bids[at] for at in each] for each in Partition(components(len(bids), joined))]


def sketched(truth: Layer, seed: int) -> Shapes:
    rng = np.random.default_rng([seed, 1])
    scale = truth.units_per_metre
    drawn = {}
    for bids in sets_within(truth, TOUCHING_M):
        shapes = [truth.shapes[bid] for bid in bids]
        growths_m = rng.normal(0, SIZE_SPREAD_M, 2)
        phases = rng.uniform(0, math.tau, 2)
        distort = partial(_distorted, unary_union(shapes), growths_m, phases, scale)
        if len(shapes) == 1:
            shapes = [shapes[0].simplify(DETAIL_M * scale)]
        for bid, geometry in zip(bids, wkb.transform_all([each.wkb for each in shapes], distort)):
            drawn[bid] = shapely.wkb.loads(geometry).buffer(0)
    return drawn


def _distorted(
    block: Shape, growths_m: np.ndarray, phases: np.ndarray, scale: float, points: np.ndarray, _: object
) -> np.ndarray:
    """(n, 2) points, stretched along each side of the block's rectangle and bent by a wave."""
    arms_m = (points - block.centroid.coords[0]) / scale
    moves_m = WOBBLE_M * np.sin(np.fliplr(arms_m) / WOBBLE_WAVE_M + phases)
    rectangle_m = wkb.points(block.minimum_rotated_rectangle.wkb) / scale
    for side_m, growth_m in zip(np.diff(rectangle_m, axis=0), growths_m):
        length_m = math.hypot(*side_m)
        stretch = np.clip(growth_m / length_m, -MOST_STRETCH, MOST_STRETCH)
        moves_m += stretch * np.outer(arms_m @ side_m, side_m) / length_m**2
    return points + moves_m * scale
