"""Which points of a grid lie in a polygon. Row by row, that is several times faster than point by point."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def within_rings(rings: Sequence[np.ndarray], xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """(y, x): whether an odd number of the closed (corner, 2) rings go round each. `xs` and `ys` rise.

    A point on a wall belongs to the polygon east or north of it, so that neighbours never share one.
    """
    starts = np.concatenate([ring[:-1] for ring in rings])
    ends = np.concatenate([ring[1:] for ring in rings])
    rows, edges = np.nonzero((starts[:, 1] > ys[:, None]) != (ends[:, 1] > ys[:, None]))
    start_x, start_y = starts[edges].T
    run, rise = (ends - starts)[edges].T
    columns = np.searchsorted(xs, start_x + (ys[rows] - start_y) / rise * run)
    crossings = np.bincount(rows * len(xs) + columns, minlength=len(ys) * len(xs) + 1)
    # Every row has an even number of crossings, so one count can run through all of them.
    return (crossings[:-1].cumsum() & 1).astype(bool).reshape(len(ys), len(xs))
