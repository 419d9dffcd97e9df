"""The rings of a new outline, and which way of an OpenStreetMap building each one replaces."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from shapely.geometry import LinearRing, Point

from ..data import wkb
from ..data.frame import Projection
from ..io.osm.buildings import Area
from ..io.osm.elements import Place

SAME_PLACE_M = 0.02  # OpenStreetMap rounds to 1.1 cm
STRAIGHT_DEG = 20  # where a wall turns by less, a mapper sees no corner


class Ring:
    """A closed line. A station is a distance along it from its first corner, in metres."""

    def __init__(self, places: np.ndarray, projection: Projection) -> None:
        """`places` are (corner, 2) longitudes and latitudes, without the closing one."""
        self.places = places
        self.points_m = projection.to_frame(places)
        self._projection = projection
        self._line = LinearRing(self.points_m)
        sides_m = np.linalg.norm(np.roll(self.points_m, -1, axis=0) - self.points_m, axis=1)
        self.stations_m = np.cumsum(sides_m) - sides_m
        self.length_m = float(sides_m.sum())

    def turned_like(self, other: Ring) -> Ring:
        """Running in the same direction."""
        return self if self._line.is_ccw == other._line.is_ccw else Ring(self.places[::-1], self._projection)

    def distance_m(self, point_m: np.ndarray) -> float:
        return self._line.distance(Point(point_m))

    def nearest_station_m(self, point_m: np.ndarray) -> float:
        return self._line.project(Point(point_m))

    def place_at(self, station_m: float) -> Place:
        lon, lat = (
            np.interp(station_m, self.stations_m, each, period=self.length_m) for each in self.places.T
        )
        return float(lon), float(lat)

    @property
    def is_straight(self) -> np.ndarray:
        """(corner,): whether the wall merely runs on there."""
        points = self.points_m @ (1, 1j)
        leaving = np.roll(points, -1) - points
        turns_deg = np.angle(leaving * np.roll(leaving, 1).conj(), deg=True)
        return np.abs(turns_deg) < STRAIGHT_DEG


class Redrawing(NamedTuple):
    """A closed way that is to get another shape."""

    way: int
    nodes: list[int]  # each once
    old: Ring  # of those nodes, after the building's rigid move
    new: Ring  # in the same direction


def rings_of(outline: bytes, projection: Projection) -> list[tuple[Ring, bool]]:
    """Each with whether it is a courtyard. There are none if any has fewer than three corners."""
    rings = []
    for polygon in wkb.polygons(outline):
        for position, closed in enumerate(polygon):
            sides_m = np.linalg.norm(np.diff(projection.to_frame(closed), axis=0), axis=1)
            corners = closed[:-1][sides_m > SAME_PLACE_M]
            if len(corners) < 3:
                return []
            rings.append((Ring(corners, projection), position > 0))
    return rings


def redrawings(
    area: Area,
    outline: bytes,
    places: Mapping[int, Place],
    moved: Mapping[int, Place],
    projection: Projection,
) -> list[Redrawing]:
    """One for each of the building's ways, or none unless those are rings that the outline has too.

    `places` are those of the nodes in the file, and `moved` those after the building's rigid move.
    """
    ways = _ring_ways(area, places)
    rings = rings_of(outline, projection)
    if not ways or sorted(ways.values()) != sorted(is_courtyard for _, is_courtyard in rings):
        return []
    nodes = {way: list(dict.fromkeys(area.ways[way])) for way in ways}
    old = {way: Ring(np.array([moved[node] for node in nodes[way]]), projection) for way in ways}
    costs_m = cdist([_extent_m(each) for each in old.values()], [_extent_m(ring) for ring, _ in rings])
    costs_m[np.not_equal.outer(list(ways.values()), [is_courtyard for _, is_courtyard in rings])] = np.inf
    _, chosen = linear_sum_assignment(costs_m)
    return [
        Redrawing(way, nodes[way], old[way], rings[position][0].turned_like(old[way]))
        for way, position in zip(ways, chosen)
    ]


def _ring_ways(area: Area, places: Mapping[int, Place]) -> dict[int, bool]:
    """Whether each way is a courtyard. Empty unless every ring of the building is one closed way."""
    if not area.is_whole or any(len(set(nodes)) < 3 or nodes[0] != nodes[-1] for nodes in area.ways.values()):
        return {}
    is_courtyard = {
        frozenset(map(tuple, ring.tolist())): position > 0
        for polygon in wkb.polygons(area.geometry or b"")
        for position, ring in enumerate(polygon)
    }
    corners = {way: frozenset(places[node] for node in nodes) for way, nodes in area.ways.items()}
    if set(corners.values()) != set(is_courtyard):
        return {}
    return {way: is_courtyard[each] for way, each in corners.items()}


def _extent_m(ring: Ring) -> np.ndarray:
    """(4,): west, south, east and north."""
    return np.concatenate([ring.points_m.min(axis=0), ring.points_m.max(axis=0)])
