"""Which footprints move together."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..data.footprint import Footprint
from ..data.group import Group
from ..geometry import box_pairs
from ..progress import SILENT, Progress

TOUCHING_M = 0.1  # walls this close are shared: coordinates are often rounded to a centimetre or two


def group_footprints(
    footprints: Sequence[Footprint], gap_m: float, progress: Progress = SILENT, max_span_m: float = math.inf
) -> list[Group]:
    """Chain footprints that lie within `gap_m` of each other.

    A chain that would be wider than `max_span_m` breaks at its widest gaps, though never between
    touching footprints. A repaired footprint links nothing: it rides with the nearest sound one, or
    else stands alone. The order is by position, so that the order of the input has no effect.
    """
    places = np.array([(each.area_m2, *each.centroid[::-1]) for each in footprints])
    ordered = [footprints[at] for at in np.lexsort(np.round(places - places.min(axis=0), 3).T)]
    pairs = _close_pairs(ordered, max(gap_m, TOUCHING_M), progress)
    is_sound = np.array([each.is_sound for each in ordered], bool)
    sound_ends = is_sound[pairs[:, :2].astype(int)].sum(axis=1)
    hosts: dict[int, int] = {}
    for first, second in pairs[sound_ends == 1, :2].astype(int).tolist():
        hosts.setdefault(*((second, first) if is_sound[first] else (first, second)))
    links = pairs[sound_ends == 2]
    blocks = _labels(len(ordered), links[links[:, 2] <= TOUCHING_M])
    chains = _chain(ordered, links, max_span_m)
    members: dict[int, list[int]] = {}
    riders: dict[int, list[tuple[Footprint, Footprint]]] = {}
    for at, footprint in enumerate(ordered):
        if at in hosts:
            riders.setdefault(chains[hosts[at]], []).append((footprint, ordered[hosts[at]]))
        else:
            members.setdefault(chains[at], []).append(at)
    return [
        Group([ordered[at] for at in chosen], _renumbered(blocks[chosen]), riders.get(chain, ()))
        for chain, chosen in members.items()
    ]


def divide(group: Group, sides: np.ndarray, gap_m: float) -> list[np.ndarray]:
    """Sets of the group's blocks, cut apart at the widest gaps between those of side -1 and of side 1.

    A block of side 0 goes with whichever it is more closely chained to.
    """
    sets, side_of = _Sets(len(sides)), sides.tolist()
    for first, second, _ in _close_pairs(group.members, max(gap_m, TOUCHING_M), SILENT).tolist():
        one, other = sets.root(group.blocks[int(first)]), sets.root(group.blocks[int(second)])
        if side_of[one] * side_of[other] >= 0:
            sets.parents[other], side_of[one] = one, side_of[one] or side_of[other]
    labels = np.array(sets.labels())
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


class _Sets:
    """Union-find, for joins that depend on what has been joined before."""

    def __init__(self, count: int) -> None:
        self.parents = list(range(count))

    def root(self, at: int) -> int:
        while self.parents[at] != at:
            self.parents[at] = self.parents[self.parents[at]]
            at = self.parents[at]
        return at

    def labels(self) -> list[int]:
        return [self.root(at) for at in range(len(self.parents))]


def _close_pairs(footprints: Sequence[Footprint], gap_m: float, progress: Progress) -> np.ndarray:
    """Rows of two positions and the distance between those footprints, nearest first.

    Pairs that a chain of shared corners already joins are not measured, and not all are listed.
    """
    joined = _sharing_corners(footprints)
    labels = _labels(len(footprints), joined)
    candidates = box_pairs(np.array([each.bounds for each in footprints]), gap_m)
    found = [(first, second, 0.0) for first, second in joined.tolist()]
    candidates = candidates[labels[candidates[:, 0]] != labels[candidates[:, 1]]].tolist()
    for done, (first, second) in enumerate(candidates):
        if done % 1000 == 0:
            progress.report(done / len(candidates))
        if (distance := footprints[first].shape.distance(footprints[second].shape)) <= gap_m:
            found.append((first, second, distance))
    pairs = np.reshape(found, (-1, 3))
    return pairs[np.argsort(np.round(pairs[:, 2], 3), kind="stable")]


def _sharing_corners(footprints: Sequence[Footprint]) -> np.ndarray:
    rings = [(at, ring) for at, each in enumerate(footprints) if each.is_sound for ring in each.rings]
    if not rings:
        return np.empty((0, 2), int)
    owners = np.repeat([at for at, _ in rings], [len(ring) for _, ring in rings])
    corners = np.rint(np.concatenate([ring for _, ring in rings]) / (TOUCHING_M / 2))
    order = np.lexsort(corners.T)
    corners, owners = corners[order], owners[order]
    is_shared = (corners[1:] == corners[:-1]).all(axis=1) & (owners[1:] != owners[:-1])
    return np.column_stack(
        np.divmod(np.unique((owners[:-1] * len(footprints) + owners[1:])[is_shared]), len(footprints))
    )


def _labels(count: int, pairs: np.ndarray) -> np.ndarray:
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs[:, :2].T.astype(int))), shape=(count, count))
    return connected_components(links, directed=False)[1]


def _renumbered(labels: np.ndarray) -> list[int]:
    return np.unique(labels, return_inverse=True)[1].tolist()


def _chain(footprints: Sequence[Footprint], pairs: np.ndarray, max_span_m: float) -> list[int]:
    """A label per footprint. Gaps are closed from the narrowest up, where the result is not too wide."""
    sets, boxes = _Sets(len(footprints)), [each.bounds for each in footprints]
    for first, second, distance in pairs.tolist():
        one, other = sets.root(int(first)), sets.root(int(second))
        if one == other:
            continue
        west, south = map(min, boxes[one][:2], boxes[other][:2])
        east, north = map(max, boxes[one][2:], boxes[other][2:])
        if distance <= TOUCHING_M or max(east - west, north - south) <= max_span_m:
            sets.parents[other], boxes[one] = one, (west, south, east, north)
    return sets.labels()
