"""How the footprints of one tile touch each other."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..data.footprint import Footprint
from ..data.frame import Projection
from ..data.inventory import Inventory
from ..execution.batches import batches
from ..execution.progress import Progress
from ..maths.geometry import Shape, intersections, shapes_of
from ..maths.sets import components
from .proximity import MIN_SHARED_WALL_M, PAIRS_PER_REPORT, TOUCHING_M, Gaps, common_walls, gaps_between

SLIVER_WIDTH_M = 0.5  # a shared wall may overlap by this much where its vertices were rounded to a grid
LEAST_THICK_M2 = 0.75 * SLIVER_WIDTH_M**2  # just under a disc of that width: any less is a sliver
SAME_CORNER_M = 0.03  # what rounding a node's degrees to seven decimals and projecting it can do
DUPLICATE_SHARE = 0.9  # of the larger footprint
INSIDE_SHARE = 0.9  # of the smaller footprint


class Contacts(NamedTuple):
    """Each pair is two positions."""

    joined: np.ndarray  # (pair, 2): by a shared wall, or as duplicates
    nested: np.ndarray  # (pair, 2): a part and its building, or a house and its land-use area
    gaps: Gaps  # between the others, within the group gap or touching


def contacts_in(projection: Projection, gap_m: float, inventory: Inventory, progress: Progress) -> Contacts:
    footprints = inventory.footprints(projection)
    shapes = shapes_of([each.geometry for each in footprints])
    gaps_within = partial(gaps_between, shapes, inventory.bounds)
    count = len(footprints)
    joined = common_walls(footprints)
    touching = gaps_within(components(count, joined), TOUCHING_M, progress.part(0, 0.5)).pairs
    touching = touching[inventory.is_sound[touching].all(axis=1)]
    larger_first = inventory.areas_m2[touching[:, :1]] > inventory.areas_m2[touching[:, 1:]]
    touching = np.where(larger_first, touching[:, ::-1], touching)

    are_joined, are_nested = _contacts(footprints, shapes, touching, joined, progress)
    joined = np.concatenate([joined, touching[are_joined]])
    nested = touching[are_nested]
    gaps = gaps_within(components(count, joined), max(gap_m, TOUCHING_M), progress.part(0.5, 1))
    is_nested = np.isin(gaps.pairs @ (count, 1), np.sort(nested, axis=1) @ (count, 1))
    return Contacts(joined, nested, gaps[~is_nested])


def _contacts(
    footprints: Sequence[Footprint],
    shapes: Sequence[Shape],
    pairs: np.ndarray,
    known: np.ndarray,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """For (pair, 2) positions of a smaller and a larger footprint, which are joined and which nested.

    A joint may go unnoticed where others, such as the `known` pairs, link the two already.
    """
    smaller = [shapes[at] for at in pairs[:, 0].tolist()]
    larger = [shapes[at] for at in pairs[:, 1].tolist()]
    smaller_m2, larger_m2 = np.array([each.area_m2 for each in footprints])[pairs.T]
    overlaps: list[Shape] = []
    overlaps_m2 = np.empty(len(pairs))
    for batch in batches(len(pairs), PAIRS_PER_REPORT):
        progress.check()
        shared, overlaps_m2[batch] = intersections(smaller[batch], larger[batch])
        overlaps += shared
    are_joined = overlaps_m2 >= DUPLICATE_SHARE * larger_m2
    are_nested = ~are_joined & (overlaps_m2 >= INSIDE_SHARE * smaller_m2)
    corner_pairs = _sharing_a_corner(footprints)
    is_beside = ~are_joined & ~are_nested
    for at in np.flatnonzero(is_beside & (overlaps_m2 > LEAST_THICK_M2)).tolist():
        progress.check()
        is_beside[at] = overlaps[at].buffer(-SLIVER_WIDTH_M / 2).is_empty
    are_joined |= is_beside & np.array([pair in corner_pairs for pair in map(tuple, pairs.tolist())], bool)
    labels = components(len(footprints), np.concatenate([known, pairs[are_joined]]))
    for at in np.flatnonzero(is_beside & (labels[pairs[:, 0]] != labels[pairs[:, 1]])).tolist():
        progress.check()
        are_joined[at] = _share_a_wall(smaller[at], larger[at])
    return are_joined, are_nested


def _sharing_a_corner(footprints: Sequence[Footprint]) -> set[tuple[int, int]]:
    """Pairs of positions, each both ways. In OpenStreetMap that is one node, which cannot go two ways."""
    rings = [(at, ring) for at, each in enumerate(footprints) for ring in each.rings]
    owners = np.repeat([at for at, _ in rings], [len(ring) - 1 for _, ring in rings])
    corners = np.concatenate([ring[1:] for _, ring in rings])
    tree = cKDTree(corners, balanced_tree=False)
    pairs = owners[tree.query_pairs(SAME_CORNER_M, output_type="ndarray")]
    one, other = pairs[pairs[:, 0] != pairs[:, 1]].T.tolist()
    return {*zip(one, other), *zip(other, one)}


def _share_a_wall(smaller: Shape, larger: Shape) -> bool:
    in_touch = larger.boundary.intersection(smaller.boundary.buffer(TOUCHING_M, 1))
    return in_touch.length >= MIN_SHARED_WALL_M
