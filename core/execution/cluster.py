"""Running jobs on a Dask cluster, which repeats those of a worker that dies."""

from __future__ import annotations

import asyncio
import itertools
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any, Callable

from ..errors import ClusterFailed
from .progress import SILENT, Progress

JOBS_PER_THREAD = 3  # in flight; more would only sit in the scheduler's memory
POLL_S = 0.02
CONNECT_S = 10


def results_from_cluster(
    address: str, work: Callable[[Any, Progress], Any], jobs: Mapping[int, Any], progress: Progress
) -> Iterator[tuple[int, Any]]:
    """Each job's number and result, as they finish."""
    try:
        import distributed
    except ImportError as error:
        raise ClusterFailed(
            address, "Dask is not installed. Install footprint-aligner with its extra “dask”"
        ) from error
    waiting = iter(jobs.items())
    running: dict[Any, int] = {}
    try:
        with distributed.Client(address, timeout=CONNECT_S, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=CONNECT_S)
            while True:
                room = JOBS_PER_THREAD * max(sum(client.nthreads().values()), 1) - len(running)
                for number, job in itertools.islice(waiting, max(room, 0)):
                    running[client.submit(_call, _Opaque(work, job), pure=False)] = number
                if not running:
                    return
                while not (done := [future for future in running if future.done()]):
                    progress.check()
                    time.sleep(POLL_S)
                for future in done:
                    yield running.pop(future), future.result()
    except (OSError, ValueError, asyncio.TimeoutError, CancelledError, distributed.KilledWorker) as error:
        raise ClusterFailed(
            address, f"{str(error).rstrip('.')}. Check the address, and that its workers run"
        ) from error


class _Opaque:
    """Dask would search a tuple or a dataclass for futures, and rebuild it."""

    def __init__(self, work: Callable[[Any, Progress], Any], job: Any) -> None:
        self.work = work
        self.job = job


def _call(task: _Opaque) -> Any:
    return task.work(task.job, SILENT)
