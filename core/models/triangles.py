"""Faces as triangles, by ear clipping. Every corner is kept, so that a closed solid stays closed.

Shapely has a constrained triangulation only from 2.1, and the others are not pure Python.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .solid import Face

FLAT = 1e-9  # twice the area in m² of a triangle that is a line

Point = Sequence[float]


def triangles_of(face: Face, vertices: np.ndarray) -> list[tuple[int, ...]]:
    outer = face.rings[0]
    if len(face.rings) == 1 and len(outer) == 3:
        return [tuple(outer)]
    arms = vertices[outer] - vertices[outer[0]]
    normal = np.cross(arms[:-1], arms[1:]).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    used = [at for ring in face.rings for at in ring]
    seen = (vertices[used] - vertices[outer[0]])[:, [(axis + 1) % 3, (axis + 2) % 3]]
    seen[:, 1] *= np.sign(normal[axis])
    places = dict(zip(used, seen.tolist()))
    ring = list(outer)
    holes = sorted(face.rings[1:], key=lambda hole: -max(places[at][0] for at in hole))
    for number, hole in enumerate(holes):
        ring = _bridged(ring, hole, holes[number:], places)
    found: list[tuple[int, ...]] = []
    while len(ring) > 3:
        corners = [(ring[at - 2], ring[at - 1], ring[at]) for at in range(len(ring))]
        ranked = sorted(range(len(ring)), key=lambda at: -_plumpness(*(places[each] for each in corners[at])))
        ear = next((at for at in ranked if _is_ear(corners[at], ring, places)), ranked[0])
        found.append(corners[ear])
        del ring[ear - 1]
    return [*found, tuple(ring)]


def _turn(a: Point, b: Point, c: Point) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _plumpness(a: Point, b: Point, c: Point) -> float:
    squares = sum((p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2 for p, q in ((a, b), (b, c), (c, a)))
    return _turn(a, b, c) / (squares + FLAT)


def _is_ear(corners: tuple[int, ...], ring: list[int], places: dict[int, Point]) -> bool:
    a, b, c = (places[at] for at in corners)
    # A corner on the cut, to within rounding, blocks it too.
    slack = -1e-4 * (abs(a[0] - c[0]) + abs(a[1] - c[1]))
    others = (places[at] for at in ring if at not in corners)
    return _turn(a, b, c) > FLAT and not any(
        _turn(c, a, p) >= slack and _turn(a, b, p) >= 0 and _turn(b, c, p) >= 0 for p in others
    )


def _bridged(ring: list[int], hole: list[int], holes: list[list[int]], places: dict[int, Point]) -> list[int]:
    """The ring, with a detour around the hole by way of the nearest corner that can see it."""
    start = max(range(len(hole)), key=lambda at: places[hole[at]][0])
    tip = places[hole[start]]
    walls = [edge for each in (ring, *holes) for edge in zip(each, each[1:] + each[:1])]

    def sees(at: int) -> bool:
        before, here, after = (places[ring[(at + step) % len(ring)]] for step in (-1, 0, 1))
        sides = _turn(before, here, tip) > 0, _turn(here, after, tip) > 0
        blockers = ((places[a], places[b]) for a, b in walls if not {a, b} & {ring[at], hole[start]})
        is_blocked = any(
            _turn(here, tip, p) * _turn(here, tip, q) <= 0 and _turn(p, q, here) * _turn(p, q, tip) < 0
            for p, q in blockers
        )
        is_inward = all(sides) if _turn(before, here, after) > 0 else any(sides)
        return here[0] >= tip[0] and is_inward and not is_blocked

    ranked = sorted(
        range(len(ring)),
        key=lambda at: (places[ring[at]][0] - tip[0]) ** 2 + (places[ring[at]][1] - tip[1]) ** 2,
    )
    at = next(filter(sees, ranked), ranked[0])
    return [*ring[: at + 1], *hole[start:], *hole[: start + 1], *ring[at:]]
