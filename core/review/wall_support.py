"""Which of a group's walls the raster shows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.pose import Move, place
from ..evidence.cues import WEAK_SUPPORT, Cues
from ..evidence.reading import reader_at
from ..evidence.walls import PARTY_WALL_GAP_M, SPACING_M, Walls
from ..maths.geometry import MITRE, Shape, oriented_rings
from ..maths.sets import expanded

STRAIGHT_M = 0.15  # a vertex this close to the line is no corner
LONGEST_M = 12.0  # a longer wall is judged in stretches
SHORTEST_M = 2.0  # less is a few pixels, and says nothing
SLACK_M = (-0.5, 0.0, 0.5)  # a wall drawn this far off still counts
SEEN_SHARE = 0.5  # of a stretch, that must have data for it to be judged


@dataclass(frozen=True)
class Stretches:
    """The outer walls in straight pieces, with the building on their left."""

    ends: np.ndarray  # (stretch, 2, 2)

    @classmethod
    def of(cls, outline: Shape) -> Stretches:
        """A gap that no raster could show is closed."""
        swollen = outline.buffer(PARTY_WALL_GAP_M / 2, join_style=MITRE)
        closed = swollen.buffer(-PARTY_WALL_GAP_M / 2, join_style=MITRE).simplify(STRAIGHT_M)
        rings = oriented_rings(closed) or oriented_rings(outline)
        edges = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        return cls(_divided(edges[(edges[:, 0] != edges[:, 1]).any(axis=1)], LONGEST_M)[0])

    @property
    def lengths_m(self) -> np.ndarray:
        return _lengths_m(self.ends)

    def moved(self, move: Move) -> Stretches:
        return Stretches(place(self.ends.reshape(-1, 2), move.pivot, np.array([move.pose])).reshape(-1, 2, 2))


@dataclass(frozen=True)
class WallSupport:
    stretches: Stretches
    is_supported: np.ndarray  # (stretch,)
    is_unsupported: np.ndarray  # one that is neither is too short, or has no data

    @classmethod
    def of(cls, stretches: Stretches, cues: Cues) -> WallSupport:
        pieces, owners = _divided(stretches.ends, SPACING_M)
        lengths_m = _lengths_m(pieces)
        east, north = ((pieces[:, 1] - pieces[:, 0]) / lengths_m[:, None]).T
        normals = np.column_stack([north, -east])
        read = reader_at(cues, Walls.facing(pieces.mean(axis=1), normals))

        def means(values: np.ndarray) -> np.ndarray:
            return np.bincount(owners, values) / np.bincount(owners)

        def support(slack_m: float) -> np.ndarray:
            return cues.support(lambda field, offset_m: read(field, offset_m + slack_m), *normals.T)

        best = np.max([means(support(slack_m)) for slack_m in SLACK_M], axis=0)
        is_seen = means(~np.isnan(read(cues.window.values, 0))) >= SEEN_SHARE
        is_judged = is_seen & (stretches.lengths_m >= SHORTEST_M)
        is_strong = best >= WEAK_SUPPORT
        return cls(stretches, is_judged & is_strong, is_judged & ~is_strong)

    @property
    def share(self) -> float | None:
        """Of the length that was judged, if any was."""
        lengths_m = self.stretches.lengths_m
        judged_m = lengths_m @ (self.is_supported | self.is_unsupported)
        return float(lengths_m @ self.is_supported / judged_m) if judged_m else None


def _lengths_m(ends: np.ndarray) -> np.ndarray:
    return np.hypot(*(ends[:, 1] - ends[:, 0]).T)


def _divided(ends: np.ndarray, longest_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Each line in equal pieces, and the line that each piece is of."""
    counts = np.ceil(_lengths_m(ends) / longest_m).astype(np.intp)
    owners, ranks = expanded(counts)
    shares = (ranks[:, None] + [0, 1]) / counts[owners, None]
    starts, stops = ends[owners].transpose(1, 0, 2)
    return starts[:, None] + shares[..., None] * (stops - starts)[:, None], owners
