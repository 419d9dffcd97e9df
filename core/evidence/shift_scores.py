"""The dense coarse score: a correlation of the walls with the cues."""

from __future__ import annotations

import numpy as np

from ..data.shift_grid import ShiftGrid
from ..progress import Progress
from .cues import Cues
from .reading import ShiftReader
from .walls import Walls

VALUES_PER_BATCH = 250_000  # stays in the processor's cache


def shift_scores(
    cues: Cues, walls: Walls, parts: np.ndarray, grid: ShiftGrid, progress: Progress
) -> np.ndarray:
    """The support of each part under every shift: (part, north, east). `parts` rises along the walls."""
    side = len(grid.axis_m)
    scores = np.zeros((parts[-1] + 1, side, side), np.float32)
    read, normals = (
        ShiftReader(cues, walls, grid.radius, grid.stride),
        walls.normals.T.astype(np.float32)[:, :, None, None],
    )
    firsts, size = (
        np.searchsorted(parts, np.arange(len(scores) + 1)).tolist(),
        max(1, VALUES_PER_BATCH // side**2),
    )
    for start in range(0, len(walls), size):
        progress.check()
        read.batch = batch = slice(start, min(start + size, len(walls)))
        support, weights = cues.support(read, *normals[:, batch]), walls.weights[batch]
        for part in range(parts[start], parts[batch.stop - 1] + 1):
            own = slice(max(firsts[part] - start, 0), firsts[part + 1] - start)
            scores[part] += np.einsum("p,pij->ij", weights[own], support[own])
    return scores
