"""A group's outer walls, as evenly spaced points that know which way is out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.group import Group
from ..data.pose import Pose
from ..maths.geometry import contains_points

SPACING_M = 1.0
CHORD_M = 1.0  # directions are taken over this length, which irons out traced pixel staircases
PARTY_WALL_GAP_M = 0.4  # a wall with another footprint this close in front shows in no raster
UNIT_LENGTH_M = 40.0  # the outline of a small house has a weight of 1
LENGTH_EXPONENT = 0.8  # errors repeat along a block's walls, so twice the length is not twice the evidence


@dataclass(frozen=True)
class Walls:
    points: np.ndarray
    normals: np.ndarray  # unit vectors, pointing out
    lengths_m: np.ndarray  # of wall that each point stands for
    weights: np.ndarray  # of the evidence at each point
    owners: np.ndarray  # positions in the group's members

    @classmethod
    def of(cls, group: Group) -> Walls:
        points, normals, lengths, rings = _along([ring for member in group.members for ring in member.rings])
        owners = np.repeat(np.arange(len(group.members)), [len(member.rings) for member in group.members])[
            rings
        ]
        walls = cls(points, normals, lengths, lengths, owners)
        if len(group.members) > 1:
            walls = walls._outer(group)
        units = walls.lengths_m / UNIT_LENGTH_M
        weights = units * (units.sum() + 1e-9) ** (LENGTH_EXPONENT - 1)
        return replace(walls, weights=weights.astype(np.float32))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: np.ndarray) -> Walls:
        return Walls(*(values[which] for values in vars(self).values()))

    def at(self, offset_m: float | np.ndarray) -> np.ndarray:
        """The points, moved outward."""
        return self.points + offset_m * self.normals

    def moved(self, pivot: np.ndarray, pose: Pose) -> Walls:
        turn = np.exp(1j * np.radians(pose.rotation_deg))
        arms, normals = (
            (each.view(complex) * turn).view(float) for each in (self.points - pivot, self.normals)
        )
        return replace(self, points=arms + (pivot + pose[:2]), normals=normals)

    def _outer(self, group: Group) -> Walls:
        is_outer = ~contains_points(group.outline, self.at(PARTY_WALL_GAP_M))
        chosen = np.flatnonzero(is_outer) if is_outer.any() else np.arange(len(self))
        places = np.round((self.at(0.1)[chosen] - group.pivot) * 100).view(complex)[:, 0]
        return self[chosen[np.sort(np.unique(places, return_index=True)[1])]]  # a duplicate counts once


def _along(rings: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
    """Points, normals, lengths and ring numbers, for rings that have the building on their left."""
    corners = np.concatenate(rings).view(complex)[:, 0]
    along = np.concatenate([[0], np.cumsum(np.abs(corners[1:] - corners[:-1]))])
    sizes = np.array([len(ring) for ring in rings])
    starts = along[np.cumsum(sizes) - sizes]
    lengths = np.maximum(along[np.cumsum(sizes) - 1] - starts, 1e-6)
    counts = np.maximum(4, np.rint(lengths / SPACING_M + 1e-4)).astype(np.intp)
    ring = np.repeat(np.arange(len(rings)), counts)
    steps = (lengths / counts)[ring]
    halves = np.minimum(CHORD_M, lengths / 4)[ring] / 2
    stops = (np.arange(len(ring)) - (np.cumsum(counts) - counts)[ring] + 0.5) * steps
    stops = starts[ring] + (stops + np.array([[0], [-1], [1]]) * halves) % lengths[ring]
    points, behind, ahead = np.interp(stops, along, corners)
    chords = np.maximum(np.abs(ahead - behind), 1e-9)
    normals = (ahead - behind) / chords * -1j
    return points[:, None].view(float), normals[:, None].view(float), steps * chords / (2 * halves), ring
