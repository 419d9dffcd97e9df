"""Going through very many things without holding them all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Callable, TypeVar

Item = TypeVar("Item")


def batches(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


class OnDemand(Sequence[Item]):
    """What `make` gives for each key. It is made when asked for, and not kept."""

    def __init__(self, make: Callable[[Any], Item], keys: Sequence[Any]) -> None:
        self._make = make
        self._keys = keys

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, at: Any) -> Any:
        return OnDemand(self._make, self._keys[at]) if isinstance(at, slice) else self._make(self._keys[at])

    def __iter__(self) -> Iterator[Item]:
        return map(self._make, self._keys)
