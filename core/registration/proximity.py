"""Which footprints lie near each other, and the sets that such pairs join."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..data.footprint import Footprint
from ..execution.progress import Progress
from ..maths.geometry import box_pairs, distances

TOUCHING_M = 0.1  # walls this close are shared: coordinates are often rounded to a centimetre or two
PAIRS_PER_REPORT = 1000

Gap = tuple[int, int, float]  # two positions, and the metres between those footprints


def by_place(footprints: Sequence[Footprint]) -> list[Footprint]:
    """From south to north within each column, so that the order of the input has no effect."""
    places = np.array([(each.area_m2, *each.centroid[::-1]) for each in footprints])
    keys = np.round(places - places.min(axis=0), 3)
    return [footprints[at] for at in np.lexsort(keys.T)]


def components(count: int, pairs: np.ndarray | Sequence[tuple[int, int]]) -> np.ndarray:
    """A label from 0 for each of `count` things, shared by those that (n, 2) pairs of positions join."""
    first, second = np.reshape(pairs, (-1, 2)).astype(np.intp).T
    links = coo_matrix((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def positions_per_label(labels: np.ndarray) -> list[list[int]]:
    """In the order in which the labels first appear."""
    found: dict[int, list[int]] = {}
    for at, label in enumerate(labels.tolist()):
        found.setdefault(label, []).append(at)
    return list(found.values())


def common_edges(footprints: Sequence[Footprint]) -> np.ndarray:
    """(n, 2) positions of sound footprints that lie on either side of the very same edge.

    That is how nearly all shared walls are drawn, and it takes no geometry library to find them.
    """
    rings = [(at, ring) for at, each in enumerate(footprints) if each.is_sound for ring in each.rings]
    if not rings:
        return np.empty((0, 2), np.intp)
    owners = np.repeat([at for at, _ in rings], [len(ring) - 1 for _, ring in rings])
    starts = _rounded(np.concatenate([ring[:-1] for _, ring in rings]))
    ends = _rounded(np.concatenate([ring[1:] for _, ring in rings]))
    is_forward = starts < ends
    lower = np.where(is_forward, starts, ends)
    upper = np.where(is_forward, ends, starts)
    order = np.lexsort([upper, lower])
    one = order[:-1]
    other = order[1:]
    is_same_edge = (lower[one] == lower[other]) & (upper[one] == upper[other])
    is_common = is_same_edge & (is_forward[one] != is_forward[other])
    return np.column_stack([owners[one], owners[other]])[is_common]


def gaps_between(
    footprints: Sequence[Footprint], labels: np.ndarray, most_m: float, progress: Progress
) -> list[Gap]:
    """Pairs of different labels that lie within `most_m`, nearest first."""
    pairs = box_pairs(np.array([each.bounds for each in footprints]), most_m)
    pairs = pairs[labels[pairs[:, 0]] != labels[pairs[:, 1]]]
    gaps = [each for each in _measured(footprints, pairs, progress) if each[2] <= most_m]
    return sorted(gaps, key=lambda each: round(each[2], 3))


def hosts_of_repaired(footprints: Sequence[Footprint], gaps: Sequence[Gap]) -> dict[int, int]:
    """For each repaired footprint that has a sound one near, the nearest of those."""
    hosts: dict[int, int] = {}
    for first, second, _ in gaps:
        if footprints[first].is_sound and not footprints[second].is_sound:
            hosts.setdefault(second, first)
        elif footprints[second].is_sound and not footprints[first].is_sound:
            hosts.setdefault(first, second)
    return hosts


def _measured(footprints: Sequence[Footprint], pairs: np.ndarray, progress: Progress) -> Iterator[Gap]:
    for done in range(0, len(pairs), PAIRS_PER_REPORT):
        progress.report(done / len(pairs))
        first, second = pairs[done : done + PAIRS_PER_REPORT].T.tolist()
        metres = distances([footprints[at].shape for at in first], [footprints[at].shape for at in second])
        yield from zip(first, second, metres)


def _rounded(points: np.ndarray) -> np.ndarray:
    """(n, 2) points as complex numbers, which sort by east and then by north."""
    return np.rint(points / (TOUCHING_M / 2)).view(complex)[:, 0]
