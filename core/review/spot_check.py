"""Checking groups in a random order, and what that says of those not yet seen."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import gammaln

CERTAINTY = 0.95  # of the bound on what is unseen
SHEET_SIZE = 15  # groups that fit on one screen
ENOUGH = 30  # groups: with none wrong, they bound the rest to about a tenth


class SpotCheck:
    def __init__(self, group_ids: Iterable[int], rng: np.random.Generator) -> None:
        self._order: list[int] = rng.permutation(sorted(group_ids)).tolist()
        self.seen = 0
        self.wrong = 0

    @property
    def unseen(self) -> Sequence[int]:
        """In the order in which they are drawn."""
        return self._order[self.seen :]

    def record(self, seen: int, wrong: int) -> None:
        self.seen += seen
        self.wrong += wrong


def most_wrong(seen: int, wrong: int, unseen: int) -> int:
    """The most of the unseen that may be wrong: with more, so few would be found one time in twenty."""
    low = 0
    high = unseen
    while low < high:
        middle = (low + high + 1) // 2
        if _chance_of_so_few(seen, wrong, seen + unseen, wrong + middle) > 1 - CERTAINTY:
            low = middle
        else:
            high = middle - 1
    return low


def _chance_of_so_few(seen: int, wrong: int, total: int, total_wrong: int) -> float:
    """The hypergeometric distribution. scipy.stats has it too, but takes a second to load."""
    found = np.arange(max(0, seen - (total - total_wrong)), wrong + 1)
    ways = _log_choose(total_wrong, found) + _log_choose(total - total_wrong, seen - found)
    return float(np.exp(ways - _log_choose(total, seen)).sum())


def _log_choose(count: int, chosen: np.ndarray | int) -> np.ndarray:
    return gammaln(count + 1) - gammaln(chosen + 1) - gammaln(count - chosen + 1)
