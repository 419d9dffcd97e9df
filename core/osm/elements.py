"""The parts of OpenStreetMap's data model that buildings need."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np


class Way(NamedTuple):
    id: int
    tags: dict[str, str]
    nodes: list[int]


class Relation(NamedTuple):
    id: int
    tags: dict[str, str]
    ways: list[tuple[int, str]]  # each with its role


class Reader(Protocol):
    """Each method reads through the file anew, so that only what is wanted stays in memory."""

    def relations(self) -> Iterator[Relation]: ...

    def ways(self) -> Iterator[Way]: ...

    def nodes(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of ids, and of longitudes and latitudes."""
        ...
