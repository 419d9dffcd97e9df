"""Moving any layer with the buildings. A vertex moves by its place alone, so shared ones stay shared."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...data import wkb
from ...data.footprint import Footprint
from ...data.frame import Projection
from ...data.pose import displacement
from ...data.table import Table
from ...execution.batches import batches
from ...execution.progress import Progress
from ...maths.geometry import contains_points
from ...maths.shift_field import ShiftField

ON_WALL_M = 0.1  # an entrance or a parcel's corner is drawn within this of its wall
FADE_M = 3.0  # over which a building's own move gives way to the field's


class Anchors(NamedTuple):
    """The buildings as drawn, each with the move that an export gives it, which may be none."""

    footprints: Sequence[Footprint]
    pivots: np.ndarray  # (building, 2)
    poses: np.ndarray  # (building, 3)


def carried(
    table: Table,
    projection: Projection,
    field: ShiftField,
    anchors: Anchors,
    places: np.ndarray,
    progress: Progress,
) -> tuple[Table, int]:
    """With the number of features that lie beyond the field's reach from all `places`."""
    known = cKDTree(places)
    geometries = list(table.wkbs)
    rows = [row for row, each in enumerate(geometries) if each]
    near = 0

    def shifts_m(points: np.ndarray, owners: np.ndarray) -> np.ndarray:
        nonlocal near
        found = np.zeros_like(points)
        is_finite = np.isfinite(points).all(axis=1)
        points = points[is_finite]
        found[is_finite] = _shifts_m(points, field, anchors)
        is_near = np.isfinite(known.query(points, distance_upper_bound=field.reach_m)[0])
        near += len(np.unique(owners[is_finite][is_near]))
        return found

    for part in batches(len(rows), wkb.GEOMETRIES_AT_ONCE):
        progress.report(part.start / len(rows))
        batch = rows[part]
        for row, moved in zip(batch, projection.shift([geometries[row] or b"" for row in batch], shifts_m)):
            geometries[row] = moved
    return replace(table, geometries=geometries), len(rows) - near


def _shifts_m(points: np.ndarray, field: ShiftField, anchors: Anchors) -> np.ndarray:
    """The field's, or in and beside a building, that building's."""
    if not len(points):
        return points
    boxes = np.array([each.bounds for each in anchors.footprints])
    radii_m = np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T) / 2 + FADE_M
    middles = (boxes[:, :2] + boxes[:, 2:]) / 2
    tree = cKDTree(points)
    nearest = np.zeros(len(points), np.intp)
    gaps_m = np.full(len(points), FADE_M)
    for at in np.flatnonzero(tree.query(middles)[0] <= radii_m).tolist():
        around = np.array(tree.query_ball_point(middles[at], radii_m[at]), np.intp)
        own_m = _outside_m(anchors.footprints[at], points[around])
        is_nearer = own_m < gaps_m[around]
        nearest[around[is_nearer]] = at
        gaps_m[around[is_nearer]] = own_m[is_nearer]
    of_building = displacement(points - anchors.pivots[nearest], anchors.poses[nearest])
    shares = ((gaps_m - ON_WALL_M) / (FADE_M - ON_WALL_M)).clip(0, 1)[:, None]
    return (1 - shares) * of_building + shares * field.at(points)


def _outside_m(footprint: Footprint, points: np.ndarray) -> np.ndarray:
    """Negative inside."""
    starts = np.concatenate([ring[:-1] for ring in footprint.rings]) @ (1, 1j)
    spans = np.concatenate([np.diff(ring, axis=0) for ring in footprint.rings]) @ (1, 1j)
    arms = points @ (1, 1j) - starts[:, None]
    shares = (arms * spans.conj()[:, None]).real / np.maximum(np.abs(spans[:, None]) ** 2, 1e-12)
    distances_m = np.abs(arms - shares.clip(0, 1) * spans[:, None]).min(axis=0, initial=np.inf)
    return np.where(contains_points(footprint.shape, points), -distances_m, distances_m)
