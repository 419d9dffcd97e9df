"""The outer walls of groups, as evenly spaced points that know which way is out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.columns import Columns
from ..data.group import Group
from ..data.pose import Pose
from ..maths.geometry import contains_points
from ..maths.sets import expanded, starts_of

SPACING_M = 1.0  # between points: the cues are blurred by about half of that
CHORD_M = 1.0  # directions are taken over this length, which irons out traced pixel staircases
PARTY_WALL_GAP_M = 0.4  # a wall with another footprint this close in front shows in no raster
SKEW_DIRECTION = np.array([1, np.pi / 8])  # no wall runs exactly across it, so one corner comes first
SAME_POINT_M = 0.01  # on the walls of duplicate footprints


@dataclass(frozen=True, eq=False)
class Walls(Columns):
    """A row for each point, group after group."""

    points: np.ndarray  # (point, 2)
    normals: np.ndarray  # (point, 2): unit vectors, pointing out
    lengths_m: np.ndarray  # of wall that each point stands for
    owners: np.ndarray  # positions among the members of all the groups
    groups: np.ndarray  # positions among those

    @classmethod
    def of(cls, groups: Sequence[Group]) -> Walls:
        members = [member for group in groups for member in group.members]
        points, normals, lengths_m, rings = _along([ring for member in members for ring in member.rings])
        owners = np.repeat(np.arange(len(members)), [len(member.rings) for member in members])[rings]
        group_of = np.repeat(np.arange(len(groups)), [len(group.members) for group in groups])
        walls = cls(points, normals, lengths_m, owners, group_of[owners])
        return walls[walls._are_outer(groups)]._without_duplicates()

    @classmethod
    def facing(cls, points: np.ndarray, normals: np.ndarray) -> Walls:
        """Only to read cues at."""
        nobody = np.zeros(len(points), np.intp)
        return cls(points, normals, np.ones(len(points)), nobody, nobody)

    def at(self, offset_m: float | np.ndarray) -> np.ndarray:
        """(point, 2): moved outward."""
        return self.points + offset_m * self.normals

    def moved(self, pivots: np.ndarray, poses: np.ndarray | Pose) -> Walls:
        """By (group, 2) pivots and (group, 3) poses, or by one of each."""
        pivots = np.atleast_2d(pivots)
        poses = np.atleast_2d(poses)
        turns = np.exp(1j * np.radians(poses[:, 2:]))[self.groups]
        arms = (self.points - pivots[self.groups]).view(complex) * turns
        normals = self.normals.view(complex) * turns
        points = arms.view(float) + (pivots + poses[:, :2])[self.groups]
        return replace(self, points=points, normals=normals.view(float))

    def _are_outer(self, groups: Sequence[Group]) -> np.ndarray:
        in_front = self.at(PARTY_WALL_GAP_M)
        are_outer = np.ones(len(self), bool)
        ends = np.searchsorted(self.groups, np.arange(len(groups) + 1)).tolist()
        for group, start, end in zip(groups, ends, ends[1:]):
            if len(group.members) > 1:
                are_party_walls = contains_points(group.outline, in_front[start:end])
                are_outer[start:end] = ~are_party_walls | are_party_walls.all()
        return are_outer

    def _without_duplicates(self) -> Walls:
        places = self.at(10 * SAME_POINT_M)  # which tells the two faces of a wall apart
        from_first_m = places - places[np.searchsorted(self.groups, self.groups)]
        east, north = np.rint(from_first_m / SAME_POINT_M).astype(np.int64).T
        codes = (self.groups.astype(np.int64) << 44) + (east << 22) + north
        return self[np.sort(np.unique(codes, return_index=True)[1])]


def _from_one_corner(corners: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(corner, 2) closed rings of these sizes, each begun anew at a corner that only its shape decides."""
    rings, ranks = expanded(sizes)
    starts = starts_of(sizes)
    firsts = np.lexsort([corners @ SKEW_DIRECTION, rings])[starts] - starts
    return corners[starts[rings] + (firsts[rings] + ranks) % (sizes[rings] - 1)]


def _along(rings: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
    """Points, normals, lengths and ring numbers, for rings that have the building on their left."""
    sizes = np.array([len(ring) for ring in rings])
    corners = _from_one_corner(np.concatenate(rings), sizes).view(complex)[:, 0]
    along = np.concatenate([[0], np.cumsum(np.abs(corners[1:] - corners[:-1]))])
    starts = along[starts_of(sizes)]
    lengths = np.maximum(along[np.cumsum(sizes) - 1] - starts, 1e-6)
    counts = np.maximum(4, np.rint(lengths / SPACING_M + 1e-4)).astype(np.intp)
    ring, ranks = expanded(counts)
    steps = (lengths / counts)[ring]
    halves = np.minimum(CHORD_M, lengths / 4)[ring] / 2
    stops = (ranks + 0.5) * steps
    stops = starts[ring] + (stops + np.array([[0], [-1], [1]]) * halves) % lengths[ring]
    points, behind, ahead = np.interp(stops, along, corners)
    chords = np.maximum(np.abs(ahead - behind), 1e-9)
    normals = (ahead - behind) / chords * -1j
    return points[:, None].view(float), normals[:, None].view(float), steps * chords / (2 * halves), ring
