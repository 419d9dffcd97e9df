"""Running a function over tiles: on threads or a cluster, and from where an earlier run stopped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Callable, TypeVar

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
