"""Running jobs in further processes, which end with this one however it ends.

Each has a pipe of its own and can simply be killed. Python's pools can hang when a worker dies or is stopped.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import traceback
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from queue import SimpleQueue
from typing import Any, Callable

from ..errors import AlignerError, WorkerDied
from .interpreter import spare_the_allocators
from .progress import SILENT, Progress

JOBS_PER_PROCESS = 4  # in flight, so that one slow job leaves no process idle
POLL_S = 0.05  # between looks at cancellation

Work = Callable[[Any, Progress], Any]


class Pool:
    """Its processes start when they are first needed, and serve one stage after another until `close`."""

    def __init__(self) -> None:
        self.size = 0
        self._idle: SimpleQueue[Any] = SimpleQueue()
        self._pipes = ExitStack()
        self._processes = ExitStack()

    def grow_to(self, size: int) -> None:
        while self.size < size:
            ours, theirs = multiprocessing.Pipe()
            self._idle.put(self._pipes.enter_context(ours))
            self._processes.enter_context(_worker(theirs))
            self.size += 1

    def results(self, work: Work, jobs: Iterable[Any], progress: Progress) -> Iterator[Any]:
        """In order. A thread waits for each process, so that none is idle while a result is being used."""
        running: deque[Future[Any]] = deque()
        with ThreadPoolExecutor(self.size) as threads:
            try:
                for job in jobs:
                    running.append(threads.submit(_ask, self._idle, work, job))
                    if len(running) >= JOBS_PER_PROCESS * self.size:
                        yield _oldest_result(running, progress)
                while running:
                    yield _oldest_result(running, progress)
            finally:
                if running:  # stopped midway: this frees the threads
                    self._processes.close()

    def close(self) -> None:
        self._processes.close()
        self._pipes.close()


@contextmanager
def _worker(pipe: Any) -> Iterator[None]:
    context = multiprocessing.get_context("spawn")  # a fork would share GDAL's and PROJ's open files
    process = context.Process(target=_serve, args=[pipe], daemon=True)
    with pipe, _deaf_to_interrupts():
        process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Ctrl+C reaches all processes, and is the parent's to answer. A child inherits this from its start."""
    with ExitStack() as stack:
        with suppress(ValueError):  # only the main thread may
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))
        yield


def _ask(idle: SimpleQueue[Any], work: Work, job: Any) -> Any:
    pipe = idle.get()
    try:
        pipe.send((work, job))
        result, error = pipe.recv()
    except (EOFError, OSError) as cause:
        raise WorkerDied from cause
    finally:
        idle.put(pipe)
    if error:
        raise error
    return result


def _oldest_result(running: deque[Future[Any]], progress: Progress) -> Any:
    while not wait([running[0]], POLL_S).done:
        progress.check()
    return running.popleft().result()


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # where that is not inherited
    spare_the_allocators()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_outcome(*pipe.recv()))


def _outcome(work: Work, job: Any) -> tuple[Any, Exception | None]:
    try:
        return work(job, SILENT), None
    except AlignerError as error:
        return None, error
    except MemoryError:
        return None, WorkerDied()
    except Exception:  # a bug, whose traceback would stay behind
        return None, RuntimeError(traceback.format_exc())


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
