"""Running jobs on a Dask cluster, which repeats those of a worker that dies."""

from __future__ import annotations

import asyncio
import itertools
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any, Callable

from ..errors import ClusterFailed
from .progress import SILENT, Progress

JOBS_PER_THREAD = 4  # in flight; more would only sit in the scheduler's memory
POLL_S = 0.02  # between looks at cancellation
CONNECT_S = 10  # before a silent scheduler is given up


def results_from_cluster(
    address: str, work: Callable[[Any, Progress], Any], jobs: Sequence[Any], progress: Progress
) -> Iterator[Any]:
    """In order."""
    try:
        import distributed
    except ImportError as error:
        raise ClusterFailed(
            address, "Dask is not installed. Install footprint-aligner with its extra “dask”"
        ) from error
    waiting = iter(jobs)
    running: deque[Any] = deque()
    try:
        with distributed.Client(address, timeout=CONNECT_S, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=CONNECT_S)
            while True:
                room = JOBS_PER_THREAD * max(sum(client.nthreads().values()), 1) - len(running)
                for job in itertools.islice(waiting, max(room, 0)):
                    running.append(client.submit(_call, _Opaque(work, job), pure=False))
                if not running:
                    return
                while not running[0].done():
                    progress.check()
                    time.sleep(POLL_S)
                yield running.popleft().result()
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
