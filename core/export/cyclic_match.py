"""The best pairing of the items of two rings that keeps their order."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np


def cyclic_match(gains: np.ndarray) -> list[tuple[int, int]]:
    """The (row, column) pairs with the greatest sum of (n, m) gains that go round both rings in order.

    No row or column is used twice, and a pair whose gain is not positive is never chosen.
    """
    count = gains.shape[1]
    rotations = (np.arange(count)[:, None] + np.arange(count)) % count
    for sums in _best_sums(gains, rotations):
        totals = sums[:, -1]
    columns = rotations[totals.argmax()]
    table = np.concatenate(list(_best_sums(gains, columns[None])))
    pairs = []
    row, column = gains.shape
    while row and column:
        if table[row, column] == table[row - 1, column]:
            row -= 1
        elif table[row, column] == table[row, column - 1]:
            column -= 1
        else:
            row -= 1
            column -= 1
            pairs.append((row, int(columns[column])))
    return pairs[::-1]


def _best_sums(gains: np.ndarray, orders: np.ndarray) -> Iterator[np.ndarray]:
    """For the first 0 to n rows, (order, m + 1): the best sums with each order's first 0 to m columns."""
    sums = np.zeros((len(orders), gains.shape[1] + 1))
    yield sums
    for row in gains:
        paired = sums[:, :-1] + row[orders]
        sums = sums.copy()
        sums[:, 1:] = np.maximum.accumulate(np.maximum(sums[:, 1:], paired), axis=1)
        yield sums
