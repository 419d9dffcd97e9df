"""The parts of OpenStreetMap's data model that buildings need."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple, Protocol

import numpy as np

NODES_PER_BATCH = 50_000  # bounds memory
Place = tuple[float, float]  # longitude and latitude
Nodes = Iterator[tuple[np.ndarray, np.ndarray]]  # node_batches of ids, and of their places


class Way(NamedTuple):
    id: int
    tags: dict[str, str]
    nodes: list[int]  # empty if the file gives only their places
    places: Sequence[Place | None] = ()  # where the file has them within the way, as after "out geom"


class Relation(NamedTuple):
    id: int
    tags: dict[str, str]
    ways: list[tuple[int, str]]  # each with its role
    inline: Sequence[Way] = ()  # members whose places the file has within the relation


class Reader(Protocol):
    """Each method reads through the file anew, so that only what is wanted stays in memory."""

    remarks: set[str]  # the server's, once anything has been read. They tell of errors

    def relations(self) -> Iterator[Relation]: ...

    def ways(self) -> Iterator[Way]: ...

    def nodes(self) -> Nodes: ...


def place_of(values: Mapping[str, Any] | None) -> Place | None:
    return (float(values["lon"]), float(values["lat"])) if values and "lat" in values else None


def node_batches(nodes: Iterable[Mapping[str, Any]]) -> Nodes:
    placed = (each for each in nodes if "lat" in each)
    while batch := list(islice(placed, NODES_PER_BATCH)):
        yield np.array([int(each["id"]) for each in batch], np.int64), np.array(list(map(place_of, batch)))
