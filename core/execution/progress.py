"""Reporting progress, noticing cancellation, and spreading work over threads."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Callable, TypeVar

from ..errors import Cancelled

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Progress:
    """A span of the whole job. `on_progress` gets the share of the whole that is done, 0 to 1."""

    on_progress: Callable[[float], object] | None = None
    is_cancelled: Callable[[], bool] | None = None
    start: float = 0.0
    end: float = 1.0

    def check(self) -> None:
        if self.is_cancelled and self.is_cancelled():
            raise Cancelled

    def report(self, share: float) -> None:
        self.check()
        if self.on_progress:
            self.on_progress(self._whole(share))

    def part(self, start: float, end: float) -> Progress:
        return replace(self, start=self._whole(start), end=self._whole(end))

    def _whole(self, share: float) -> float:
        return self.start + share * (self.end - self.start)


SILENT = Progress()


def threaded(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int, progress: Progress
) -> Iterator[Result]:
    """`work` of every item, in order."""

    def checked(item: Item) -> Result:
        progress.check()
        return work(item)

    if workers == 1:
        yield from map(checked, items)
        return
    running: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        for item in items:
            running.append(pool.submit(checked, item))
            if len(running) >= 2 * workers:  # no further ahead, so that an interruption is soon over
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def map_threaded(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int, progress: Progress
) -> list[Result]:
    results = []
    for result in threaded(work, items, workers, progress):
        results.append(result)
        progress.report(len(results) / len(items))
    return results
