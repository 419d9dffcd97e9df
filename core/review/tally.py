"""How much of a review is sure, doubtful and left."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from ..data.result import Status
from ..run.state import GroupState, Standing


class Tally:
    """Kept up to date group by group, so that a key need not count a whole city."""

    def __init__(self, states: Iterable[GroupState]) -> None:
        self._groups: Counter[tuple[Standing, str]] = Counter()
        self._buildings: Counter[tuple[Standing, str]] = Counter()
        self._proposals: Counter[tuple[Standing, str]] = Counter()  # which count as groups too
        self.count(states, 1)

    def count(self, states: Iterable[GroupState], sign: int) -> None:
        for state in states:
            key = state.standing, state.status
            self._groups[key] += sign
            self._buildings[key] += sign * len(state.members)
            self._proposals[key] += sign * bool(state.change)

    def groups(self, standing: Standing | None = None, status: str | None = None) -> int:
        return _total(self._groups, standing, status)

    def proposals(self, standing: Standing | None = None, status: str | None = None) -> int:
        return _total(self._proposals, standing, status)

    def left(self, standing: Standing) -> int:
        return self.groups(standing, Status.PENDING)

    def buildings(self, standing: Standing | None = None, status: str | None = None) -> int:
        return _total(self._buildings, standing, status)


def _total(counts: Counter[tuple[Standing, str]], standing: Standing | None, status: str | None) -> int:
    return sum(
        count for key, count in counts.items() if standing in (None, key[0]) and status in (None, key[1])
    )
