"""The dense coarse score: a correlation of the walls with the cues."""

from __future__ import annotations

import numpy as np

from ..data.shift_grid import ShiftGrid
from ..execution.progress import Progress
from .cues import Cues
from .reading import ShiftReader
from .sides import Sides

VALUES_PER_BATCH = 250_000  # stays in the processor's cache


def shift_scores(cues: Cues, sides: Sides, grid: ShiftGrid, progress: Progress) -> np.ndarray:
    """The mean support of each side under every shift: (side, north, east)."""
    walls = sides.walls
    scores = np.zeros((len(sides), *grid.shape), np.float32)
    read = ShiftReader(cues, walls, grid.radius, grid.stride)
    normals = walls.normals.T.astype(np.float32)[:, :, None, None]
    firsts = [*sides.starts.tolist(), len(walls)]
    size = max(1, VALUES_PER_BATCH // scores[0].size)
    for start in range(0, len(walls), size):
        progress.check()
        read.batch = batch = slice(start, min(start + size, len(walls)))
        support = cues.support(read, *normals[:, batch])
        shares = sides.shares[batch]
        for side in range(sides.numbers[start], sides.numbers[batch.stop - 1] + 1):
            own = slice(max(firsts[side] - start, 0), firsts[side + 1] - start)
            scores[side] += np.einsum("p,pij->ij", shares[own], support[own])
    return scores
