"""Finding the planes that a roof is made of, wherever they lie. A plane is z = plane @ (x, y, 1)."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .sample import Sample

NEIGHBOURS = 9  # through which a seed's plane is laid
MAX_SEEDS = 120
MAX_PLANES = 14
ON_PLANE_M = 0.3  # at the least; more in a noisy DSM
ON_PLANE_SIGMAS = 3.0
MIN_SUPPORT = 1.5  # measurements that a plane must explain, beyond those before it
STEEPEST = 3.0
LEVEL = 0.06  # a gentler slope is none, unless it adds up to the next
LEVEL_RISE_M = 0.3
SQUARE = 0.2  # a slope whose smaller part is less than this of the larger falls square to the walls


def find_planes(sample: Sample, lowest_z: float) -> np.ndarray:
    """(plane, 3). Each is the seed that explains most of what the ones before it leave."""
    places = with_ones(sample.points)
    seeds = _seeds(sample, places, lowest_z)
    reach_m = max(ON_PLANE_M, ON_PLANE_SIGMAS * sample.quality.noise_m)

    def misfits(planes: np.ndarray) -> np.ndarray:
        return np.minimum(np.square((planes @ places.T - sample.heights) / reach_m), 1).astype(np.float32)

    of_seeds = misfits(seeds)
    weights = sample.weights.astype(np.float32)
    left = np.ones(len(places), np.float32)
    found: list[np.ndarray] = []
    while len(seeds) and len(found) < MAX_PLANES:
        gains = np.maximum(left - of_seeds, 0) @ weights
        best = gains.argmax()
        if gains[best] < MIN_SUPPORT:
            break
        plane = seeds[best]
        for _ in range(2):
            plane = fitted_plane(sample, sample.weights * (misfits(plane) < left), plane)
        found.append(plane)
        left = np.minimum(left, misfits(plane))
        of_seeds[best] = 1
    return np.reshape(found, (-1, 3))


def fitted_plane(sample: Sample, weights: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """By least squares. It is level, or square to the walls, where it nearly is."""
    total = weights.sum()
    if not total:
        return otherwise
    centre = weights @ sample.points / total
    arms = sample.points - centre
    level = weights @ sample.heights / total
    weighted = arms.T * weights / total
    (xx, xy), (_, yy) = (weighted @ arms + 1e-3 * np.eye(2)).tolist()
    xz, yz = (weighted @ (sample.heights - level)).tolist()
    slope = np.array([yy * xz - xy * yz, xx * yz - xy * xz]) / (xx * yy - xy * xy)
    sizes = np.abs(slope)
    is_slight = sizes * np.sqrt([12 * xx, 12 * yy]) < LEVEL_RISE_M
    slope[is_slight & (sizes < max(LEVEL, SQUARE * sizes.max()))] = 0
    return np.array([*slope, level - slope @ centre]) if sizes.max() <= STEEPEST else otherwise


def with_ones(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points, np.ones(len(points))])


def _seeds(sample: Sample, places: np.ndarray, lowest_z: float) -> np.ndarray:
    """Through the neighbours of some pixels, and level through each of those."""
    usable = np.flatnonzero((sample.weights > sample.weights.max() / 2) & (sample.heights > lowest_z))
    chosen = usable[:: len(usable) // MAX_SEEDS + 1]
    if len(places) < NEIGHBOURS or not len(chosen):
        return np.empty((0, 3))
    near = cKDTree(sample.points).query(sample.points[chosen], NEIGHBOURS)[1]
    rows = places[near]
    columns = rows.transpose(0, 2, 1)
    normal = columns @ rows + np.diag([1e-3, 1e-3, 0])
    sloping = np.linalg.solve(normal, columns @ sample.heights[near][:, :, None])[:, :, 0]
    level = np.outer(sample.heights[chosen[::2]], (0, 0, 1))
    return np.concatenate([sloping[np.abs(sloping[:, :2]).max(axis=1) <= STEEPEST], level])
