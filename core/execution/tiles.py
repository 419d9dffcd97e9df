"""Sorting things into tiles, so that memory does not grow with the raster."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from ..maths.geometry import Bounds, grow

Item = TypeVar("Item")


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
