"""Districts: the parts of a scene that are registered each on its own.

A district has enough blocks to tell how they err and how far the raster can be trusted, and few enough
to be held in memory. A small scene is one district.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...data.group import Group
from ...evidence.sides import Sides
from ...lazy import lazy
from .blocks import Blocks

MAX_BLOCKS = 600
MAX_SPAN_M = 800.0
MIN_BLOCKS = 100  # a district is not halved into less than this for its span alone
WITNESSES = 12  # sound blocks that are consulted for each repaired one that stands alone


@dataclass(frozen=True, eq=False)
class District:
    numbers: Sequence[int]  # among the scene's blocks, of the first so many. Any others are witnesses
    blocks: Sequence[Group]
    links: np.ndarray  # (link, 2): blocks within the group gap of each other
    gaps_m: np.ndarray  # (link,)
    nested: frozenset[tuple[int, int]]  # the lower position first

    def __len__(self) -> int:
        return len(self.blocks)

    def only(self, chosen: np.ndarray) -> District:
        """The blocks at these positions, as if they had no neighbours."""
        return District([], [self.blocks[at] for at in chosen], self.links[:0], self.gaps_m[:0], frozenset())

    @lazy
    def pivots(self) -> np.ndarray:
        return np.array([block.pivot for block in self.blocks])

    @lazy
    def radii_m(self) -> np.ndarray:
        return np.array([block.radius_m for block in self.blocks])

    @lazy
    def sides(self) -> list[Sides]:
        return [Sides.of(block) for block in self.blocks]


def districts_of(blocks: Blocks, chosen: Sequence[int]) -> list[District]:
    """Repaired footprints get districts of their own, so that they have no say in any other's place."""
    pivots = np.array([block.pivot for block in blocks.groups])
    sound = np.array([at for at in chosen if blocks.groups[at].is_sound], np.intp)
    repaired = np.array([at for at in chosen if not blocks.groups[at].is_sound], np.intp)
    links = np.reshape([gap[:2] for gap in blocks.gaps], (-1, 2)).astype(np.intp)
    gaps_m = np.array([gap[2] for gap in blocks.gaps])
    nested = np.reshape(blocks.nested, (-1, 2)).astype(np.intp)

    def district(own: np.ndarray, witnesses: np.ndarray) -> District:
        numbers = np.concatenate([own, witnesses])
        positions = np.full(len(pivots), -1)
        positions[numbers] = np.arange(len(numbers))
        is_inner = (positions[links] >= 0).all(axis=1)
        return District(
            own.tolist(),
            [blocks.groups[at] for at in numbers],
            positions[links[is_inner]],
            gaps_m[is_inner],
            frozenset((min(pair), max(pair)) for pair in positions[nested].tolist() if min(pair) >= 0),
        )

    found = [district(part, sound[:0]) for part in _halved(sound, pivots, MAX_BLOCKS)]
    for part in _halved(repaired, pivots, max(MAX_BLOCKS // WITNESSES, 1)):
        found.append(district(part, _witnesses(pivots[part], sound, pivots)))
    return found


def _halved(numbers: np.ndarray, pivots: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """Across the longer side, again and again."""
    if not len(numbers):
        return
    spans_m = np.ptp(pivots[numbers], axis=0)
    if len(numbers) <= most and (spans_m.max() <= MAX_SPAN_M or len(numbers) < 2 * MIN_BLOCKS):
        yield numbers
        return
    order = np.argsort(pivots[numbers, spans_m.argmax()], kind="stable")
    for half in np.array_split(numbers[order], 2):
        yield from _halved(np.sort(half), pivots, most)


def _witnesses(places: np.ndarray, sound: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    if not len(sound):
        return sound
    _, nearest = cKDTree(pivots[sound]).query(places, min(WITNESSES, len(sound)))
    return sound[np.unique(nearest)]
