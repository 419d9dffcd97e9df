"""The nodes whose final places are decided, so that a way which is drawn later has to go by them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..data.frame import Projection
from ..io.osm.edits import Edits
from ..io.osm.elements import Place
from .osm_corners import are_counterparts
from .osm_rings import SAME_PLACE_M, Redrawing, Ring

ON_WALL_M = 0.1  # an outline bends this far for a neighbour's node, rather than leave a sliver between them


class SettledNodes:
    def __init__(self, edits: Edits, places: Mapping[int, Place], projection: Projection) -> None:
        """`places` are those in the file."""
        self.points_m: dict[int, np.ndarray] = {}
        self._edits = edits
        self._places = places
        self._projection = projection
        self._cells: dict[tuple[int, int], list[int]] = defaultdict(list)  # the nodes in each square metre

    def __contains__(self, node: object) -> bool:
        return node in self.points_m

    def hold(self, node: int) -> None:
        """Where the edits so far leave it."""
        self._settle(node, self._edits.moved.get(node, self._places[node]))

    def move(self, node: int, place: Place) -> None:
        self._edits.move(node, self._places[node], place)
        self._settle(node, place)

    def create(self, place: Place) -> int:
        node = self._edits.add_node(place)
        self._settle(node, place)
        return node

    def node_at(self, point_m: np.ndarray) -> int | None:
        columns, rows = (
            {math.floor(each - SAME_PLACE_M), math.floor(each + SAME_PLACE_M)} for each in point_m
        )
        near = (node for x in columns for y in rows for node in self._cells.get((x, y), ()))
        return next((node for node in near if math.dist(self.points_m[node], point_m) <= SAME_PLACE_M), None)

    def in_frame(self, place: Place) -> np.ndarray:
        return self._projection.to_frame(np.array([place]))[0]

    def _settle(self, node: int, place: Place) -> None:
        point_m = self.in_frame(place)
        self.points_m[node] = point_m
        self._cells[math.floor(point_m[0]), math.floor(point_m[1])].append(node)


class _Use(NamedTuple):
    """Of a node, by a way that is redrawn."""

    ring: Ring  # the new one
    point_m: np.ndarray  # of the node, after the rigid move
    corner_stations_m: np.ndarray  # of the corners that the node may become


class _Offer(NamedTuple):
    """A place for a node. The best sorts first."""

    missed: int  # ways of the node that do not pass there
    is_on_side: bool
    distance_m: float
    node: int
    place: Place


def settle_party_nodes(redrawings: Sequence[Redrawing], settled: SettledNodes) -> None:
    """Put each node that several of these ways share where most of them pass, at a corner if possible."""
    uses = defaultdict(list)
    for each in redrawings:
        for node, point_m, is_counterpart in zip(each.nodes, each.old.points_m, are_counterparts(each)):
            uses[node].append(_Use(each.new, point_m, each.new.stations_m[is_counterpart]))
    shared = [node for node, found in uses.items() if len(found) > 1 and node not in settled]
    for offer in sorted(offer for node in shared for offer in _offers(node, uses[node], settled)):
        if offer.node not in settled and settled.node_at(settled.in_frame(offer.place)) is None:
            settled.move(offer.node, offer.place)


def _offers(node: int, uses: Sequence[_Use], settled: SettledNodes) -> Iterator[_Offer]:
    for ring, point_m, corner_stations_m in uses:
        for station_m in (*corner_stations_m, ring.nearest_station_m(point_m)):
            place = ring.place_at(station_m)
            target_m = settled.in_frame(place)
            passing = sum(each.ring.distance_m(target_m) <= ON_WALL_M for each in uses)
            is_on_side = station_m not in corner_stations_m
            if passing > 1:
                yield _Offer(len(uses) - passing, is_on_side, math.dist(point_m, target_m), node, place)
