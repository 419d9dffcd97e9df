"""Finding the planes that a roof is made of, wherever they lie. A plane is z = plane @ (x, y, 1)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from .sample import Sample

NEIGHBOURS = 9  # through which a seed's plane is laid
MAX_SEEDS = 120  # enough for one on each dormer of a house
MAX_PLANES = 14  # more are clutter, at this level of detail
ON_PLANE_M = 0.3  # at the least; more in a noisy DSM
ON_PLANE_SIGMAS = 3.0  # of that noise
MIN_SUPPORT = 1.5  # measurements that a plane must explain, beyond those before it
STEEPEST = 3.0  # a steeper plane is a wall
STEADYING_M2 = 1e-3  # of imagined spread, for pixels that lie in a row
LEVEL = 0.06  # a gentler slope is none, unless it adds up to the next
LEVEL_RISE_M = 0.3  # across the plane
SQUARE = 0.2  # a slope whose smaller part is less than this of the larger falls square to the walls


def find_planes(sample: Sample, lowest_z: float) -> np.ndarray:
    """(plane, 3). Each is the seed that explains most of what the ones before it leave."""
    places = with_ones(sample.points)
    seeds = _seeds(sample, places, lowest_z)
    reach_m = max(ON_PLANE_M, ON_PLANE_SIGMAS * sample.quality.noise_m)
    level_z = sample.heights[0]  # taken off all heights, so that single precision is enough
    x, y = sample.points.T
    z = sample.heights - level_z
    moments = np.array([places[:, 2], x, y, z, x * x, x * y, y * y, x * z, y * z]) * sample.weights
    scaled = (np.array([x, y, places[:, 2], z]) / reach_m).astype(np.float32)
    ones = np.ones(len(z), np.float32)

    def misfits(planes: np.ndarray) -> np.ndarray:
        """From 0 to 1 for each pixel, given (..., 4) planes whose last value is -1."""
        residuals = planes @ scaled
        return np.minimum(np.square(residuals, out=residuals), ones, out=residuals)

    seeds = np.column_stack([seeds - (0, 0, level_z), np.full(len(seeds), -1)]).astype(np.float32)
    of_seeds = misfits(seeds)
    weights = sample.weights.astype(np.float32)
    left = ones
    found: list[Sequence[float]] = []
    while len(seeds) and len(found) < MAX_PLANES:
        gains = left @ weights - np.minimum(of_seeds, left) @ weights
        best = gains.argmax()
        if gains[best] < MIN_SUPPORT:
            break
        plane = seeds[best, :3].tolist()
        own = of_seeds[best]
        for _ in range(2):
            plane = _fitted_plane((moments @ (own < left)).tolist()) or plane
            own = misfits(np.array([*plane, -1], np.float32))
        found.append(plane)
        left = np.minimum(left, own)
        is_useful = gains >= MIN_SUPPORT  # a seed's gain can only fall
        is_useful[best] = False
        seeds = seeds[is_useful]
        of_seeds = of_seeds[is_useful]
    return np.reshape(found, (-1, 3)) + np.array([0, 0, level_z])


def _fitted_plane(sums: Sequence[float]) -> list[float] | None:
    """By least squares, from weighted sums of 1, x, y, z, xx, xy, yy, xz and yz.

    It is level, or square to the walls, where it nearly is. None if it is too steep for a roof.
    """
    if not sums[0]:
        return None
    _, x, y, z, xx, xy, yy, xz, yz = (each / sums[0] for each in sums)
    xx += STEADYING_M2 - x * x
    yy += STEADYING_M2 - y * y
    xy -= x * y
    xz -= x * z
    yz -= y * z
    determinant = xx * yy - xy * xy
    slopes = (yy * xz - xy * yz) / determinant, (xx * yz - xy * xz) / determinant
    steeper = max(map(abs, slopes))
    if steeper > STEEPEST:
        return None
    east, north = (
        0.0
        if abs(slope) < min(LEVEL_RISE_M / math.sqrt(12 * variance), max(LEVEL, SQUARE * steeper))
        else slope
        for slope, variance in zip(slopes, (xx, yy))
    )
    return [east, north, z - east * x - north * y]


def with_ones(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points, np.ones(len(points))])


def _seeds(sample: Sample, places: np.ndarray, lowest_z: float) -> np.ndarray:
    """Through the neighbours of some pixels, and level through each of those."""
    usable = np.flatnonzero((sample.weights > sample.weights.max() / 2) & (sample.heights > lowest_z))
    chosen = usable[:: len(usable) // MAX_SEEDS + 1]
    if len(places) < NEIGHBOURS or not len(chosen):
        return np.empty((0, 3))
    near = cKDTree(sample.points).query(sample.points[chosen], NEIGHBOURS)[1]
    rows = places.take(near, axis=0)
    columns = rows.transpose(0, 2, 1)
    normal = columns @ rows + np.diag([STEADYING_M2, STEADYING_M2, 0])
    sloping = np.linalg.solve(normal, columns @ sample.heights[near][:, :, None])[:, :, 0]
    level = np.outer(sample.heights[chosen[::2]], (0, 0, 1))
    return np.concatenate([sloping[np.abs(sloping[:, :2]).max(axis=1) <= STEEPEST], level])
