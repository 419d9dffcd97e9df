"""A block of touching buildings as prisms, and the points on them that contours should pass through."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import sparse
from shapely.geometry import Point

from ..data.footprint import Footprint
from ..data.group import Group
from ..data.raster import Window
from ..lazy import lazy
from ..maths.geometry import grow
from ..models.ground import ground_levels
from ..outlines.corners import corner_rings

SPACING_M = 0.8  # between marks along a wall
MOST_A_WALL = 16  # marks, so that one long wall does not decide
EDGE_SHARES = (0.1, 0.25, 0.4, 0.55)  # of the height; the roof may hide what is higher
MIN_HEIGHT_M = 2.0  # of a wall
EAVES_PERCENTILE = 25  # of a roof's heights
USUAL_OVERHANG_M = 0.3  # from which the search starts
GROUND_REACH_M = 10.0  # around a block, for the slope that it stands on


class Contour(IntEnum):
    FOOT = 0  # between facade and ground, below
    EAVES = 1  # between facade and roof
    EDGE = 2  # between facade and ground, beside


@dataclass(frozen=True)
class Marks:
    contour: np.ndarray
    wall: np.ndarray  # a wall has the number of the corner where it starts
    share: np.ndarray  # along the wall
    member: np.ndarray
    rise: np.ndarray  # as a share of that member's height


@dataclass(frozen=True)
class Prism:
    """Its unknowns are each corner's move east and north, each member's wall height, and the overhang."""

    group: Group
    rings: Sequence[np.ndarray]
    ground_z: np.ndarray  # at each corner
    heights_m: np.ndarray  # of each member, by the DSM

    @classmethod
    def of(cls, group: Group, dsm: Window, ground: Window) -> Prism | None:
        """None where the DSM shows no ground, or nothing above it."""
        levels = ground_levels(ground, group.members[0])
        rings = corner_rings(group.outline)
        if levels is None or not rings:
            return None
        around, _ = ground.cut(grow(group.bounds, GROUND_REACH_M))
        ground_z = _ground_under(np.concatenate(rings), around, levels.low_z)
        eaves_z = np.array([_eaves_z(dsm, each) for each in group.members])
        heights_m = np.nan_to_num(eaves_z - ground_z.mean())
        if heights_m.max() <= MIN_HEIGHT_M / 2:
            return None
        return cls(group, rings, ground_z, np.maximum(heights_m, MIN_HEIGHT_M))

    @lazy
    def corners(self) -> np.ndarray:
        return np.concatenate(self.rings)

    @lazy
    def following(self) -> np.ndarray:
        starts = np.cumsum([0, *map(len, self.rings)])
        return np.concatenate([np.roll(np.arange(low, high), -1) for low, high in zip(starts, starts[1:])])

    @property
    def start(self) -> np.ndarray:
        return np.concatenate([np.zeros(2 * len(self.corners)), self.heights_m, [USUAL_OVERHANG_M]])

    def moves(self, unknowns: np.ndarray) -> np.ndarray:
        return unknowns[: 2 * len(self.corners)].copy().view(complex)

    def heights(self, unknowns: np.ndarray) -> np.ndarray:
        return unknowns[2 * len(self.corners) : -1]

    def normals(self, unknowns: np.ndarray) -> np.ndarray:
        corners = self.corners + self.moves(unknowns)
        spans = corners[self.following] - corners
        return -1j * spans / (np.abs(spans) + 1e-12)

    @lazy
    def marks(self) -> Marks:
        rows = []
        for wall, (start, end) in enumerate(zip(self.corners, self.corners[self.following])):
            count = int(np.clip(abs(end - start) / SPACING_M, 2, MOST_A_WALL))
            for share in (np.arange(count) + 0.5) / count:
                member = self._member_at(start + share * (end - start))
                rows += [(Contour.FOOT, wall, share, member, 0.0), (Contour.EAVES, wall, share, member, 1.0)]
            rows += [(Contour.EDGE, wall, 0.0, self._member_at(start), rise) for rise in EDGE_SHARES]
        return Marks(*map(np.array, zip(*rows)))

    def placed(self, unknowns: np.ndarray) -> tuple[np.ndarray, sparse.csr_matrix]:
        """The marks as (n, 3) points, and the (3n, unknown) matrix by which they follow the unknowns."""
        marks = self.marks
        count = len(self.corners)
        first = marks.wall
        last = self.following[marks.wall]
        share = marks.share
        outward = self.normals(unknowns)[first] * (marks.contour == Contour.EAVES)
        terms = [
            *(
                (axis, 2 * corner + axis, weight)
                for axis in (0, 1)
                for corner, weight in ((first, 1 - share), (last, share))
            ),
            (0, 0 * first + len(unknowns) - 1, outward.real),
            (1, 0 * first + len(unknowns) - 1, outward.imag),
            (2, 2 * count + marks.member, marks.rise),
        ]
        rows = np.concatenate([3 * np.arange(len(first)) + axis for axis, _, _ in terms])
        columns, weights = (np.concatenate([term[at] for term in terms]) for at in (1, 2))
        matrix = sparse.csr_matrix((weights, (rows, columns)), (3 * len(first), len(unknowns)))
        plan = self.corners[first] * (1 - share) + self.corners[last] * share
        foot_z = self.ground_z[first] * (1 - share) + self.ground_z[last] * share
        base_z = foot_z + marks.rise * (self.ground_z.mean() - foot_z)  # eaves are level on any slope
        return np.column_stack([plan.real, plan.imag, base_z]) + (matrix @ unknowns).reshape(-1, 3), matrix

    def _member_at(self, place: complex) -> int:
        members = self.group.members
        if len(members) == 1:
            return 0
        return int(np.argmin([each.shape.distance(Point(place.real, place.imag)) for each in members]))


def _eaves_z(dsm: Window, footprint: Footprint) -> float:
    """From the roof alone, although a misplaced footprint has some ground in it."""
    near, _ = dsm.cut(footprint.bounds)
    heights = near.values[near.within(footprint.rings) & near.valid]
    if not len(heights):
        return float("nan")
    low, high = np.percentile(heights, [2, 70])
    return float(np.percentile(heights[heights >= (low + high) / 2], EAVES_PERCENTILE))


def _ground_under(corners: np.ndarray, ground: Window, fallback_z: float) -> np.ndarray:
    """A plane through the bare ground around, refitted without what stands out from it."""
    places = ground.centres()[ground.valid].view(complex)[:, 0] - corners[0]
    heights = ground.values[ground.valid]
    if len(heights) < 30:
        return np.full(len(corners), fallback_z)
    terms = np.column_stack([places.real, places.imag, np.ones(len(places))])
    kept = np.ones(len(places), bool)
    for _ in range(3):
        plane = np.linalg.lstsq(terms[kept], heights[kept], rcond=None)[0]
        misses = np.abs(heights - terms @ plane)
        kept = misses <= 2 * np.median(misses)
    return (corners - corners[0]).real * plane[0] + (corners - corners[0]).imag * plane[1] + plane[2]
