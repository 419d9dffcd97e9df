"""Working through groups a tile at a time, so that memory does not grow with the raster."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Callable, TypeVar

import numpy as np

from ..data.group import Group
from ..geometry import Bounds, grow
from ..progress import Progress, threaded
from .checkpoint import Checkpoint
from .cluster import results_from_cluster

TILE_M = 300.0

Record = TypeVar("Record")


@dataclass(frozen=True)
class TileRunner:
    threads: int = 1
    scheduler: str | None = None  # of a Dask cluster, to use in place of threads
    checkpoint: Checkpoint | None = None

    def map(
        self,
        stage: str,
        work: Callable[[Any, Progress], list[Record]],
        jobs: Sequence[Any],
        kind: type[Record],
        progress: Progress,
    ) -> list[list[Record]]:
        """The records, each a dataclass of `kind`, that `work` makes of every job."""
        done = self.checkpoint.finished(stage, kind) if self.checkpoint else {}
        left = {number: job for number, job in enumerate(jobs) if number not in done}
        if self.scheduler and left:
            results: Iterable[tuple[int, list[Record]]] = results_from_cluster(
                self.scheduler, work, left, progress
            )
        else:
            results = zip(
                left, threaded(lambda job: work(job, progress), left.values(), self.threads, progress)
            )
        for number, records in results:
            done[number] = records
            if self.checkpoint:
                self.checkpoint.keep(stage, number, records)
            progress.report(len(done) / len(jobs))
        return [done[number] for number in range(len(jobs))]


def tiles_of(groups: Sequence[Group]) -> list[list[Group]]:
    """A group is whole in the tile that has its pivot, so tiles leave no seams."""
    if not groups:
        return []
    pivots = np.array([group.pivot for group in groups])
    low, size = pivots.min(axis=0), np.ptp(pivots, axis=0) + 1e-6
    tiles = defaultdict(list)
    for group, cell in zip(groups, ((pivots - low) / size * np.ceil(size / TILE_M)).astype(int).tolist()):
        tiles[tuple(cell)].append(group)
    return [tiles[cell] for cell in sorted(tiles)]


def bounds_of(groups: Sequence[Group], margin_m: float) -> Bounds:
    boxes = np.array([group.bounds for group in groups])
    return grow((*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist()), float(margin_m))
