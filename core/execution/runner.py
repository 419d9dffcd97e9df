"""Running a function over many jobs: on threads or a cluster, and from where an earlier run stopped."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Callable, TypeVar

from .checkpoint import Checkpoint
from .cluster import results_from_cluster
from .progress import Progress, threaded

Record = TypeVar("Record")


@dataclass(frozen=True)
class Runner:
    threads: int = 1
    scheduler: str | None = None  # of a Dask cluster, to use in place of threads
    checkpoint: Checkpoint | None = None

    def map(
        self,
        stage: str,
        work: Callable[[Any, Progress], Record],
        jobs: Sequence[Any],
        kind: type[Record],
        progress: Progress,
    ) -> list[Record]:
        """The record, a dataclass of `kind`, that `work` makes of every job."""
        done = self.checkpoint.finished(stage, kind) if self.checkpoint else {}
        left = {number: job for number, job in enumerate(jobs) if number not in done}
        for number, record in self._results(work, left, progress.part(len(done) / len(jobs), 1)):
            done[number] = record
            if self.checkpoint:
                self.checkpoint.keep(stage, number, record)
            progress.report(len(done) / len(jobs))
        return [done[number] for number in range(len(jobs))]

    def _results(
        self, work: Callable[[Any, Progress], Record], jobs: Mapping[int, Any], progress: Progress
    ) -> Iterable[tuple[int, Record]]:
        if self.scheduler and jobs:
            return results_from_cluster(self.scheduler, work, jobs, progress)
        if min(self.threads, len(jobs)) > 1:
            quiet = Progress(
                is_cancelled=progress.is_cancelled
            )  # side by side, their shares would jump about
            return zip(jobs, threaded(lambda job: work(job, quiet), jobs.values(), self.threads, progress))
        parts = (progress.part(at / len(jobs), (at + 1) / len(jobs)) for at in range(len(jobs)))
        return zip(jobs, map(work, jobs.values(), parts))
