"""Districts: the parts of a scene that are registered each on its own.

A district has enough blocks to tell how they err and how far the raster can be trusted, and few enough
to be held in memory. A small scene is one district.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from .blocks import SceneBlocks

MAX_BLOCKS = 600  # the prior takes time and memory by the square of this
MAX_SPAN_M = 800.0  # over more, a scene's errors are seldom of one kind
MIN_BLOCKS = 100  # a district is not halved into less than this for its span alone
WITNESSES = 12  # sound blocks that are consulted for each repaired one that stands alone


def districts_of(blocks: SceneBlocks, is_chosen: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each district, the numbers of its own blocks, and of those that it consults but does not place.

    Repaired footprints get districts of their own, so that they have no say in any other's place.
    """
    sound = np.flatnonzero(is_chosen & blocks.is_sound)
    repaired = np.flatnonzero(is_chosen & ~blocks.is_sound)
    districts = [(part, sound[:0]) for part in halved(sound, blocks.pivots, MAX_BLOCKS)]
    tree = cKDTree(blocks.pivots[sound]) if len(sound) and len(repaired) else None
    for part in halved(repaired, blocks.pivots, max(MAX_BLOCKS // WITNESSES, 1)):
        nearest = tree.query(blocks.pivots[part], min(WITNESSES, len(sound)))[1] if tree else sound
        districts.append((part, sound[np.unique(nearest)]))
    return districts


def halved(numbers: np.ndarray, pivots: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """The blocks with these numbers, halved across the longer side again and again."""
    if not len(numbers):
        return
    spans_m = np.ptp(pivots[numbers], axis=0)
    if len(numbers) <= most and (spans_m.max() <= MAX_SPAN_M or len(numbers) < 2 * MIN_BLOCKS):
        yield numbers
        return
    order = np.argsort(pivots[numbers, spans_m.argmax()], kind="stable")
    for half in np.array_split(numbers[order], 2):
        yield from halved(np.sort(half), pivots, most)
