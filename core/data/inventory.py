"""All footprints of a layer without their shapes, so that a million fit in memory.

A worker is sent the rows that it needs, and builds the shapes itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from shapely.prepared import prep

from ..execution.batches import batches
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..maths.geometry import Shape, boxes_in
from . import wkb
from .columns import Columns
from .footprint import Footprint, measured, read_footprints
from .frame import Projection
from .repair import repaired_all
from .table import Table


@dataclass(frozen=True, eq=False)
class Inventory(Columns):
    rows: np.ndarray  # in the input table
    geometries: np.ndarray  # the table's own bytes
    is_sound: np.ndarray
    bounds: np.ndarray  # (footprint, 4); this and the rest are in the frame
    areas_m2: np.ndarray
    centroids: np.ndarray  # (footprint, 2)

    @classmethod
    def of(cls, table: Table, projection: Projection, runner: Runner, progress: Progress) -> Inventory:
        """Of every row that has an area, in `place_order`."""
        parts = batches(len(table.rows), wkb.GEOMETRIES_AT_ONCE)
        jobs = [(batch.start, table.wkbs[batch]) for batch in parts]
        found = cls.joined(list(runner.results(partial(_listed, projection), jobs, progress)))
        found.geometries[:] = [table.wkbs[row] for row in found.rows.tolist()]
        found.is_sound[np.isin(found.rows, list(table.incomplete))] = False
        return found[place_order(found.centroids, found.areas_m2)]

    def footprints(self, projection: Projection) -> list[Footprint]:
        shapes = repaired_all(projection.project(self.geometries.tolist()), self.is_sound)
        return measured(self.rows.tolist(), shapes, set(self.rows[~self.is_sound].tolist()))

    def positions_of(self, rows: Sequence[int] | np.ndarray) -> np.ndarray:
        order = np.argsort(self.rows)
        return order[np.searchsorted(self.rows, rows, sorter=order)]

    def reaching_onto(self, extent: Shape, projection: Projection) -> np.ndarray:
        """(footprint,): whether it does."""
        reaches, is_unclear = boxes_in(extent, self.bounds)
        prepared = prep(extent)
        reaches[is_unclear] = [
            prepared.intersects(each.shape) for each in self[is_unclear].footprints(projection)
        ]
        return reaches


def place_order(centroids: np.ndarray, areas_m2: np.ndarray) -> np.ndarray:
    """From west to east and then from south to north, so that the order of the input has no effect."""
    keys = np.column_stack([areas_m2, centroids[:, ::-1]])
    return np.lexsort(np.round(keys - keys.min(axis=0, initial=np.inf), 3).T)


def _listed(projection: Projection, job: tuple[int, Sequence[bytes | None]], _: Progress) -> Inventory:
    """Without the geometries, which need not travel back."""
    first_row, geometries = job
    found = read_footprints(Table("", [], [], geometries), projection)
    return Inventory(
        np.array([first_row + each.row for each in found], np.intp),
        np.full(len(found), None),
        np.array([each.is_sound for each in found], bool),
        np.reshape([each.bounds for each in found], (-1, 4)),
        np.array([each.area_m2 for each in found]),
        np.reshape([each.centroid for each in found], (-1, 2)),
    )
