"""Simulated point clouds of the village."""

import numpy as np
import pytest
from pyproj import CRS
from shapely.ops import unary_union

from footprint_aligner.core.maths.geometry import contains_points
from tests.helpers import SOUTH, UTM, VILLAGE, WEST


def write_cloud(path, density=8, vegetation=5, east=(0, 170), crs=UTM, unit_m=1.0):
    """Roofs 8 m above ground at 20 m. A wood hides the first four houses, and birds fly over all."""
    laspy = pytest.importorskip("laspy")
    rng = np.random.default_rng(0)
    plan = rng.uniform((east[0], 0), (east[1], 170), (round(density * 170 * np.ptp(east)), 2))
    is_roof = contains_points(unary_union(VILLAGE), plan + np.array([WEST, SOUTH]))
    chance = rng.random(len(plan))
    kinds = [chance < 0.002, (plan[:, 0] < 45) & (chance > 0.6), is_roof]
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.offsets = np.array([WEST, SOUTH, 0]) / unit_m
    if crs:
        header.add_crs(CRS(crs))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y = (plan + np.array([WEST, SOUTH])).T / unit_m
    cloud.z = (np.select(kinds, [200, 33 + 6 * chance, 28], 20) + rng.normal(0, 0.03, len(plan))) / unit_m
    cloud.classification = np.select(kinds, [18, vegetation, 6], 2).astype(np.uint8)
    cloud.write(path)
    return path
