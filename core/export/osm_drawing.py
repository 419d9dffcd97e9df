"""Giving rings their nodes: old ones where they can be reused, and new ones elsewhere."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from ..io.osm.edits import Edits
from .osm_corners import are_counterparts, matched_corners
from .osm_rings import SAME_PLACE_M, Redrawing, Ring
from .osm_settled import ON_WALL_M, SettledNodes, settle_party_nodes

ASIDE_M = 0.1  # between nodes that would otherwise land on each other


class Drawing:
    def __init__(self, edits: Edits, settled: SettledNodes, needed: Collection[int]) -> None:
        """`needed` nodes are never deleted."""
        self.parted: set[int] = set()  # ways that let go of a node, since it is settled off their new shape
        self._edits = edits
        self._settled = settled
        self._needed = needed

    def redraw(self, redrawings: Sequence[Redrawing]) -> None:
        settle_party_nodes(redrawings, self._settled)
        for each in redrawings:
            nodes = self._redrawn(each)
            left_out = set(each.nodes).difference(nodes)
            self._edits.deleted.update(node for node in left_out if node not in self._settled)
            if any(node in self._settled for node in left_out):
                self.parted.add(each.way)
            first = nodes.index(next((node for node in each.nodes if node not in left_out), nodes[0]))
            self._edits.redrawn[each.way] = nodes[first:] + nodes[: first + 1]

    def draw(self, ring: Ring) -> list[int]:
        """The nodes of a new closed way."""
        nodes = self._completed(ring, self._met_corners(ring, ()), {})
        return nodes + nodes[:1]

    def _redrawn(self, redrawing: Redrawing) -> list[int]:
        ring = redrawing.new
        settled = [node for node in redrawing.nodes if node in self._settled]
        attached = [node for node in settled if ring.distance_m(self._settled.points_m[node]) <= ON_WALL_M]
        held = self._held_corners(ring, attached)
        corners = {**self._met_corners(ring, settled), **held}
        corners.update(matched_corners(redrawing, self._allowed(redrawing, corners)))
        on_sides = {
            node: ring.nearest_station_m(self._settled.points_m[node])
            for node in attached
            if node not in held.values()
        }
        for node, point_m in zip(redrawing.nodes, redrawing.old.points_m):
            if node in self._needed and node not in self._settled and node not in corners.values():
                self._keep(node, ring, ring.nearest_station_m(point_m), corners, on_sides)
        return self._completed(ring, corners, on_sides)

    def _held_corners(self, ring: Ring, settled: Iterable[int]) -> dict[int, int]:
        """Those of the settled nodes that stand for a corner, by the corner's position."""
        claims = []
        for node in settled:
            distances_m = np.linalg.norm(ring.points_m - self._settled.points_m[node], axis=1)
            claims.append((distances_m.min(), int(distances_m.argmin()), node))
        nearest_last = sorted(claims, reverse=True)
        return {corner: node for distance_m, corner, node in nearest_last if distance_m <= ON_WALL_M}

    def _met_corners(self, ring: Ring, own: Collection[int]) -> dict[int, int]:
        """The nodes of other ways that already stand on a corner, by the corner's position."""
        found = {self._settled.node_at(point_m): corner for corner, point_m in enumerate(ring.points_m)}
        return {corner: node for node, corner in found.items() if node is not None and node not in own}

    def _allowed(self, redrawing: Redrawing, taken: Mapping[int, int]) -> np.ndarray:
        """(node, corner): the pairs that the match may choose. Those that are taken guide its order."""
        is_allowed = are_counterparts(redrawing)
        is_allowed[[node not in self._needed for node in redrawing.nodes]] = True
        is_allowed[[node in self._settled for node in redrawing.nodes]] = False
        for corner, node in taken.items():
            is_allowed[:, corner] = [each == node for each in redrawing.nodes]
        return is_allowed

    def _keep(
        self, node: int, ring: Ring, station_m: float, corners: dict[int, int], on_sides: dict[int, float]
    ) -> None:
        """Add a needed node to `corners` or `on_sides`, at that station or else just beside it."""
        gaps_m = _gaps_m(ring.stations_m, station_m, ring)
        corner = int(gaps_m.argmin())
        holder = corners.get(corner)
        if gaps_m[corner] <= SAME_PLACE_M and holder not in self._needed and holder not in self._settled:
            corners[corner] = node
            return
        taken_m = np.array([*ring.stations_m, *on_sides.values()])
        tries_m = (station_m + sign * step * ASIDE_M for step in range(len(taken_m) + 1) for sign in (1, -1))
        clear_m = (each for each in tries_m if _gaps_m(taken_m, each, ring).min() > SAME_PLACE_M)
        on_sides[node] = next(clear_m, station_m) % ring.length_m

    def _completed(self, ring: Ring, corners: Mapping[int, int], on_sides: Mapping[int, float]) -> list[int]:
        """All nodes in ring order, put in their places, with new ones for the corners that have none."""
        stations_m = dict(on_sides)
        for corner, station_m in enumerate(ring.stations_m):
            node = corners[corner] if corner in corners else self._settled.create(ring.place_at(station_m))
            stations_m[node] = station_m
        for node, station_m in stations_m.items():
            if node not in self._settled:
                self._settled.move(node, ring.place_at(station_m))
        return sorted(stations_m, key=stations_m.__getitem__)


def _gaps_m(stations_m: np.ndarray, station_m: float, ring: Ring) -> np.ndarray:
    """(n,): how far each of the stations is from that one, the shorter way round."""
    ahead_m = (stations_m - station_m) % ring.length_m
    return np.minimum(ahead_m, ring.length_m - ahead_m)
