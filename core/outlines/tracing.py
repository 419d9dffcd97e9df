"""From a mask to polygons along its cells, a tile at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
import shapely.wkb
from shapely.geometry import Polygon
from shapely.ops import polygonize, unary_union

from ..data import wkb
from ..data.raster import Window
from ..execution.progress import Progress
from ..maths.geometry import Bounds, grow, polygons
from .masks import THRESHOLD, MaskSource

TILE_M = 600.0  # bounds memory


def traced(mask: MaskSource, extent: Bounds, progress: Progress) -> list[Polygon]:
    """Whatever crosses a tile's border is joined up again afterwards."""
    size = np.subtract(extent[2:], extent[:2])
    counts = np.ceil(size / TILE_M).astype(np.intp)
    whole: list[Polygon] = []
    cut: list[Polygon] = []
    for done, cell in enumerate(itertools.product(*map(range, counts))):
        progress.report(done / counts.prod())
        low = extent[:2] + size * cell / counts
        bounds = (*low, *(low + size / counts))
        west, south, east, north = grow(bounds, -2 * mask.pixel_m)
        for shape in polygons_in(mask.probability(bounds), np.array(extent[:2])):
            box = shape.bounds
            is_whole = box[0] > west and box[1] > south and box[2] < east and box[3] < north
            (whole if is_whole else cut).append(shape)
    return sorted([*whole, *polygons(unary_union(cut))], key=lambda shape: shape.bounds)


def polygons_in(window: Window, anchor: np.ndarray) -> Iterator[Polygon]:
    """Along the cells that are above the threshold."""
    is_set = np.pad(window.values > THRESHOLD, 1).astype(np.int8)
    runs = [_runs(np.diff(is_set, axis=0)), _runs(np.diff(is_set, axis=1).T)[:, :, ::-1]]
    # Rounded, so that neighbouring tiles give a shared corner the very same coordinates.
    lines = anchor + np.round(window.origin - anchor + (np.concatenate(runs) - 0.5) * window.pixel_m, 4)
    if len(lines):
        for shape in polygonize(shapely.wkb.loads(wkb.lines(lines))):
            column, row = np.rint(window.to_cells(_inner_point(shape, window.pixel_m))).astype(np.intp)
            if is_set[row + 1, column + 1]:
                yield shape


def _runs(changes: np.ndarray) -> np.ndarray:
    """The (run, end, xy) of unbroken stretches of border between rows. `changes` has a padding column."""
    rows, starts = np.nonzero((changes[:, 1:] != changes[:, :-1]) & (changes[:, 1:] != 0))
    _, ends = np.nonzero((changes[:, 1:] != changes[:, :-1]) & (changes[:, :-1] != 0))
    return np.stack([np.column_stack([starts, rows]), np.column_stack([ends, rows])], axis=1)


def _inner_point(shape: Polygon, pixel_m: float) -> np.ndarray:
    """The middle of the cell at its lowest corner."""
    corners = wkb.runs(shape.wkb)[0]
    return corners[np.lexsort(corners.T)[0]] + pixel_m / 2
