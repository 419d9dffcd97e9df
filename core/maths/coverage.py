"""The exact share of each cell of a grid that polygons cover, for many small grids at once."""

from __future__ import annotations

import numpy as np

from .sets import expanded


def coverage(starts: np.ndarray, ends: np.ndarray, grids: np.ndarray, count: int, size: int) -> np.ndarray:
    """(count, size, size) shares, from edges that each have their polygon on the left.

    `starts` and `ends` are complex, as column plus i times row, and `grids` says which grid each edge is on.
    Where polygons overlap, their shares add up.
    """
    spans = ends - starts
    every = np.arange(len(starts))
    cuts = [2.0 * every, 2.0 * every + 1]  # twice the edge's number, plus the share of its length
    for start, span in ((starts.real, spans.real), (starts.imag, spans.imag)):
        first = np.clip(np.floor(np.minimum(start, start + span)) + 1, 0, size + 1)
        beyond = np.clip(np.ceil(np.maximum(start, start + span)), first, size + 1)
        edges, ranks = expanded((beyond - first).astype(np.intp))
        cuts.append(2.0 * edges + (first[edges] + ranks - start[edges]) / span[edges])
    halves, shares = np.divmod(np.sort(np.concatenate(cuts)), 2)
    edges = halves.astype(np.intp)

    # Between two cuts, a piece of an edge lies in one cell. It covers part of that, and all to its right.
    points = starts[edges] + shares * spans[edges]
    middles = (points[:-1] + points[1:]) / 2
    is_piece = (edges[:-1] == edges[1:]) & (middles.imag >= 0) & (middles.imag < size)
    falls = -np.diff(points.imag)[is_piece]
    columns, right_shares = np.divmod(np.clip(middles.real[is_piece], 0, size), 1)
    rows = grids[edges[:-1][is_piece]] * size + middles.imag[is_piece].astype(np.intp)
    cells = rows * (size + 2) + columns.astype(np.intp)
    steps = np.bincount(
        np.concatenate([cells, cells + 1]),
        np.concatenate([falls * (1 - right_shares), falls * right_shares]),
        count * size * (size + 2),
    )
    return steps.reshape(count, size, size + 2)[..., :size].cumsum(axis=2, dtype=np.float32)
