"""Running a function over many jobs: on threads, processes or a cluster, and from where a run stopped."""

from __future__ import annotations

import os
import threading
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable, TypeVar

from .batches import OnDemand
from .checkpoint import Checkpoint
from .cluster import results_from_cluster
from .processes import Pool
from .progress import Progress, threaded
from .turns import in_turn

Record = TypeVar("Record")

MAX_THREADS = 4  # unless more are asked for: part of the work holds Python's lock
MAX_PROCESSES = 8  # likewise: each takes some 400 MB
JOBS_FOR_PROCESSES = 4  # fewer are done before a process has imported its libraries


@dataclass(frozen=True)
class Runner:
    """The records do not depend on any of these fields."""

    workers: int = 1  # 0 chooses
    uses_processes: bool = False  # never in QGIS, where each would be another QGIS
    scheduler: str | None = None  # of a Dask cluster, to use in place of both
    is_resumable: bool = False
    checkpoint: Checkpoint | None = None
    pool: Pool | None = None

    def resuming(self, out: Path, inputs: Iterable[bytes]) -> Runner:
        """With a checkpoint beside `out`, if it is resumable."""
        return replace(self, checkpoint=Checkpoint(out, inputs)) if self.is_resumable else self

    def nearby(self) -> Runner:
        """Without the cluster, for work that is quicker done than sent."""
        return replace(self, scheduler=None)

    def finish(self) -> None:
        if self.checkpoint:
            self.checkpoint.remove()

    @contextmanager
    def started(self) -> Iterator[Runner]:
        """Within this, all stages share their processes."""
        if self.pool:
            yield self
            return
        with closing(Pool()) as pool:
            yield replace(self, pool=pool)

    def records(
        self,
        stage: str,
        work: Callable[[Any, Progress], Record],
        jobs: Sequence[Any],
        kinds: Sequence[type],
        progress: Progress,
        gains_by_threads: bool = True,
    ) -> Generator[Record, None, None]:
        """What `work` makes of each job, in order. `kinds` are the classes of ours that a record holds."""
        checkpoint = self.checkpoint
        kept = checkpoint.finished(stage, kinds) if checkpoint else set()
        left = OnDemand[Any](jobs.__getitem__, [number for number in range(len(jobs)) if number not in kept])
        rest = progress.part(len(kept) / max(len(jobs), 1), 1)
        with closing(self._results(work, left, rest, gains_by_threads)) as results:
            done = len(kept)
            for number in range(len(jobs)):
                if checkpoint and number in kept:
                    record = checkpoint.load(stage, number, kinds)
                else:
                    record = next(results)
                    done += 1
                    if checkpoint:
                        checkpoint.keep(stage, number, record)
                progress.report(done / len(jobs))
                yield record

    def results(
        self, work: Callable[[Any, Progress], Record], jobs: Sequence[Any], progress: Progress
    ) -> Generator[Record, None, None]:
        """Likewise for light work on shapes, which is not worth keeping, and gains nothing by threads."""
        return replace(self, checkpoint=None).records("", work, jobs, [], progress, gains_by_threads=False)

    def _results(
        self,
        work: Callable[[Any, Progress], Record],
        jobs: Sequence[Any],
        progress: Progress,
        gains_by_threads: bool,
    ) -> Generator[Record, None, None]:
        processes = min(self.workers or min(_cores(), MAX_PROCESSES), len(jobs))
        threads = min(self.workers or min(_cores(), MAX_THREADS), len(jobs))
        are_processes_worth_it = len(jobs) >= JOBS_FOR_PROCESSES or bool(self.pool and self.pool.size)
        if self.scheduler:
            yield from results_from_cluster(self.scheduler, work, jobs, progress)
        elif self.uses_processes and processes > 1 and are_processes_worth_it:
            with nullcontext(self.pool) if self.pool else closing(Pool()) as pool:
                pool.grow_to(processes)
                yield from pool.results(work, jobs, progress)
        elif gains_by_threads and threads > 1:
            yield from _results_from_threads(work, jobs, threads, progress)
        else:
            for at, job in enumerate(jobs):
                yield work(job, progress.part(at / len(jobs), (at + 1) / len(jobs)))


def _results_from_threads(
    work: Callable[[Any, Progress], Record], jobs: Sequence[Any], count: int, progress: Progress
) -> Iterator[Record]:
    quiet = Progress(is_cancelled=progress.is_cancelled)  # their shares would jump about
    turn = threading.Lock()

    def work_in_turn(job: Any) -> Record:
        with in_turn(turn):
            quiet.check()
            return work(job, quiet)

    return threaded(work_in_turn, jobs, count, progress)


def _cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


SERIAL = Runner()
