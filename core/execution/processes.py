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
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from queue import SimpleQueue
from typing import Any, Callable

from ..errors import AlignerError, WorkerDied
from .interpreter import collect_seldom
from .progress import SILENT, Progress

JOBS_PER_PROCESS = 4  # in flight, so that one slow job leaves no process idle
POLL_S = 0.05

Work = Callable[[Any, Progress], Any]


def results_from_processes(work: Work, jobs: Sequence[Any], count: int, progress: Progress) -> Iterator[Any]:
    """In order. A thread waits for each process, so that none is idle while a result is being used."""
    idle: SimpleQueue[Any] = SimpleQueue()
    running: deque[Future[Any]] = deque()
    with ExitStack() as pipes, ThreadPoolExecutor(count) as threads, ExitStack() as processes:
        for _ in range(count):
            ours, theirs = multiprocessing.Pipe()
            idle.put(pipes.enter_context(ours))
            processes.enter_context(_worker(theirs))
        for job in jobs:
            running.append(threads.submit(_ask, idle, work, job))
            if len(running) >= JOBS_PER_PROCESS * count:
                yield _awaited(running.popleft(), progress)
        while running:
            yield _awaited(running.popleft(), progress)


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


def _awaited(future: Future[Any], progress: Progress) -> Any:
    while not wait([future], POLL_S).done:
        progress.check()
    return future.result()


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # where that is not inherited
    collect_seldom()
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
