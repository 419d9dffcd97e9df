"""Sorting things into tiles, so that memory does not grow with the raster."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from ..maths.geometry import Bounds, grow
from ..maths.sets import expanded

Item = TypeVar("Item")

NEIGHBOURHOOD_M = 600.0  # wide enough that few footprints lie on a border, and so in two tiles
NEIGHBOURHOOD_SIZE = 3000  # footprints, about: enough to be worth sending to a worker


def tiles_of(items: Sequence[Item], centres: np.ndarray, side_m: float) -> list[list[Item]]:
    """Each item is whole in the tile that has its centre, so tiles leave no seams."""
    if not items:
        return []
    low = centres.min(axis=0)
    size = np.ptp(centres, axis=0) + 1e-6
    tiles = defaultdict(list)
    for item, cell in zip(items, ((centres - low) / size * np.ceil(size / side_m)).astype(np.intp).tolist()):
        tiles[tuple(cell)].append(item)
    return [tiles[cell] for cell in sorted(tiles)]


def bounds_of(items: Sequence[Any], margin_m: float) -> Bounds:
    """Around things that have `bounds`."""
    boxes = np.array([item.bounds for item in items])
    return grow((*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist()), float(margin_m))


def neighbourhoods(boxes: np.ndarray, gap_m: float) -> list[np.ndarray]:
    """Sorted positions of (n, 4) boxes. Any two that come within `gap_m` are together in at least one."""
    firsts = np.floor((boxes[:, :2] - gap_m) / NEIGHBOURHOOD_M).astype(np.intp)
    spans = np.floor(boxes[:, 2:] / NEIGHBOURHOOD_M).astype(np.intp) - firsts + 1
    owners, steps = expanded(spans.prod(axis=1))
    rows, columns = np.divmod(steps, spans[owners, 0])
    columns += firsts[owners, 0]
    rows += firsts[owners, 1]
    order = np.lexsort([rows, columns])
    starts = np.flatnonzero(np.diff(rows[order]) | np.diff(columns[order])) + 1
    cuts = starts[np.diff(starts // NEIGHBOURHOOD_SIZE, prepend=0) > 0]  # sparse tiles go together
    return [np.unique(each) for each in np.split(owners[order], cuts)]
