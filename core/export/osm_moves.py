"""Rigid moves of OpenStreetMap buildings, as moves of their nodes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Optional

import numpy as np
import shapely.wkb

from ..data import wkb
from ..data.frame import Projection
from ..io.osm.buildings import Area, Places
from ..maths.geometry import box_pairs, contains_points

FlatMove = tuple[float, ...]  # a pivot and a pose in a row, so that moves can be compared
Claim = tuple[Area, Optional[FlatMove]]  # an area that must keep its shape, and its move if it has one


def parts_inside(moving: Sequence[tuple[Area, FlatMove]], parts: Sequence[Area]) -> list[Claim]:
    """Each `building:part` goes with the building around it."""
    whole_parts = [each for each in parts if each.is_whole and each.geometry]
    if not whole_parts:
        return []
    shapes = [shapely.wkb.loads(area.geometry) for area in (*(area for area, _ in moving), *whole_parts)]
    return [
        (whole_parts[part - len(moving)], moving[whole][1])
        for whole, part in box_pairs(np.array([shape.bounds for shape in shapes])).tolist()
        if whole < len(moving) <= part
        and contains_points(shapes[whole], wkb.points(shapes[part].representative_point().wkb))[0]
    ]


def agreed_moves(claims: Iterable[Claim]) -> tuple[dict[int, FlatMove], int]:
    """The move of each node whose areas all move alike, and the number of nodes whose areas do not."""
    wishes: dict[int, list[FlatMove | None]] = {}
    for area, move in claims:
        for node in area.nodes:
            if move not in wishes.setdefault(node, []):
                wishes[node].append(move)
    agreed = {node: move for node, (move, *others) in wishes.items() if move and not others}
    return agreed, sum(len(wished) > 1 for wished in wishes.values())


def moved_places(moves: Mapping[int, FlatMove], places: Places, projection: Projection) -> Places:
    pivots, poses = np.split(np.reshape(list(moves.values()), (-1, 5)), [2], axis=1)
    lines = projection.move([wkb.line(places[node], places[node]) for node in moves], pivots, poses)
    starts = map(wkb.start_of_line, lines)
    return {node: (lon, lat) for node, (lon, lat) in zip(moves, starts)}
