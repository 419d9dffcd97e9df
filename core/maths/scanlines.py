"""Which points of a grid lie in a polygon. Row by row, that is several times faster than point by point."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .sets import expanded


def within_rings(rings: Sequence[np.ndarray], xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """(y, x): whether each lies in any of the polygons that have these closed (corner, 2) rings.

    `xs` and `ys` rise. Outer rings all run the same way round, and holes the other way.
    A point on a wall belongs to the polygon east or north of it, so that neighbours never share one.
    """
    if not len(rings):
        return np.zeros((len(ys), len(xs)), bool)
    starts = np.concatenate([ring[:-1] for ring in rings])
    ends = np.concatenate([ring[1:] for ring in rings])
    start_rows = ys.searchsorted(starts[:, 1])
    end_rows = ys.searchsorted(ends[:, 1])
    edges, ranks = expanded(np.abs(end_rows - start_rows))  # for each crossing of a row
    rows = np.minimum(start_rows, end_rows)[edges] + ranks
    start_x, start_y = starts[edges].T
    run, rise = (ends - starts)[edges].T
    columns = xs.searchsorted(start_x + (ys[rows] - start_y) / rise * run)
    crossings = np.bincount(rows * len(xs) + columns, np.sign(rise), len(ys) * len(xs) + 1)
    windings = crossings.cumsum(out=crossings)  # a row's crossings cancel, so one sum serves all rows
    return (windings[:-1] != 0).reshape(len(ys), len(xs))
