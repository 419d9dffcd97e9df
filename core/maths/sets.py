"""Very many small sets of numbered things, as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components


def expanded(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For sets of these sizes laid end to end, each item's set and its position within that."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - starts_of(counts)[owners]


def starts_of(counts: np.ndarray) -> np.ndarray:
    """Of sets of these sizes, laid end to end."""
    return np.cumsum(counts, dtype=np.intp) - counts


def components(count: int, pairs: np.ndarray | Sequence[tuple[int, int]]) -> np.ndarray:
    """A label for each of `count` things, shared by those that (n, 2) pairs of positions join.

    Labels count from 0, in the order in which they first appear.
    """
    first, second = np.reshape(pairs, (-1, 2)).astype(np.intp).T
    links = coo_matrix((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.intp)


class Partition:
    """Things sorted into sets by their labels. Within a set, they keep their order."""

    def __init__(self, labels: np.ndarray, count: int = 0) -> None:
        """Give the `count` of sets if the last may be empty."""
        self.labels = labels
        self.sizes = np.bincount(labels, minlength=count)
        self._order = np.argsort(labels, kind="stable")
        self._starts = starts_of(self.sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self._order[start : start + size] for start, size in zip(self._starts, self.sizes))

    def members(self, sets: np.ndarray | slice) -> np.ndarray:
        """Their positions, set after set."""
        owners, steps = expanded(self.sizes[sets])
        return self._order[self._starts[sets][owners] + steps]

    @property
    def firsts(self) -> np.ndarray:
        """(set,): the position of one member. This and the rest need every set to have one."""
        return self._order[self._starts]

    def reduced(self, pick: np.ufunc, values: np.ndarray) -> np.ndarray:
        """(thing, ...) values as (set, ...)."""
        return pick.reduceat(values[self._order], self._starts)

    def means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(thing, n) values as (set, n). A set of equal values gets exactly that value."""
        base = values[self.firsts]
        shares = weights / self.reduced(np.add, weights)[self.labels]
        return base + self.reduced(np.add, (values - base[self.labels]) * shares[:, None])


def spread_out(points: np.ndarray, sizes: np.ndarray, count: int) -> np.ndarray:
    """The sorted positions of up to `count` of (n, 2) points, which cover their whole area and its rim.

    Each is the farthest from those before it, except that one of less than the median size seems nearer.
    """
    places = points[:, 0] + 1j * points[:, 1]
    weights = np.minimum(sizes / np.median(sizes), 1) ** 0.25
    distances = np.abs(places - places.mean())
    chosen: list[int] = []
    for _ in range(min(count, len(places))):
        chosen.append(int((weights * distances).round(2).argmax()))
        from_last = np.abs(places - places[chosen[-1]])
        distances = np.minimum(distances, from_last) if len(chosen) > 1 else from_last
        distances[chosen] = -1
    return np.sort(chosen)


def firsts_of_runs(labels: np.ndarray) -> np.ndarray:
    """Where each run of equal labels starts."""
    return np.flatnonzero(np.diff(labels, prepend=labels[:1] - 1))


def summing(starts: np.ndarray, weights: np.ndarray) -> csr_matrix:
    """(run, item): times the items' values, it gives the weighted sum of each run that begins at `starts`."""
    count = len(weights)
    limits = np.append(starts, count).astype(np.int32)  # scipy would search wider ones for their maximum
    return csr_matrix((weights, np.arange(count, dtype=np.int32), limits), (len(starts), count))
