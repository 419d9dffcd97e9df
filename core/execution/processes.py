"""Running jobs in further processes, which end with this one however it ends."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Callable

from ..errors import WorkerDied
from .interpreter import collect_seldom
from .progress import Progress

JOBS_PER_PROCESS = 4  # in flight, so that one slow job leaves no process idle
POLL_S = 0.05

_progress = Progress()  # of a worker


def results_from_processes(
    work: Callable[[Any, Progress], Any], jobs: Sequence[Any], count: int, progress: Progress
) -> Iterator[Any]:
    """In order."""
    context = multiprocessing.get_context("spawn")  # a fork would share GDAL's and PROJ's open files
    stop = context.RawValue("b")  # no lock, which a killed worker could take with it
    pool = ProcessPoolExecutor(min(count, 61), context, _start, (stop,))  # Windows allows no more
    running: deque[Future[Any]] = deque()
    try:
        for job in jobs:
            running.append(pool.submit(_call, work, job))
            if len(running) >= JOBS_PER_PROCESS * count:
                yield _awaited(running.popleft(), progress)
        while running:
            yield _awaited(running.popleft(), progress)
    except BrokenProcessPool as error:
        raise WorkerDied from error
    finally:
        stop.value = True
        pool.shutdown(cancel_futures=True)


def _awaited(future: Future[Any], progress: Progress) -> Any:
    while not wait([future], POLL_S).done:
        progress.check()
    return future.result()


def _start(stop: Any) -> None:
    global _progress
    _progress = Progress(is_cancelled=lambda: bool(stop.value))
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches all processes, and the parent answers it
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call(work: Callable[[Any, Progress], Any], job: Any) -> Any:
    _progress.check()
    return work(job, _progress)
