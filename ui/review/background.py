"""Reading what the review shows, without holding up a key."""

from __future__ import annotations

from collections.abc import Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ...core.errors import AlignerError


class Background(QObject):
    """One thread. Of the requests for the same thing, only the latest is answered."""

    failed = pyqtSignal(str)
    _finished = pyqtSignal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self._pool = ThreadPoolExecutor(1)
        self._latest: dict[Hashable, tuple[Future, Callable[[Any], None]]] = {}
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def is_busy(self) -> bool:
        return bool(self._latest)

    def ask(self, what: Hashable, work: Callable[[], Any], on_done: Callable[[Any], None]) -> None:
        self.forget(what)
        future = self._pool.submit(work)
        self._latest[what] = future, on_done
        future.add_done_callback(lambda _: self._finished.emit(what, future))

    def forget(self, what: Hashable) -> None:
        if request := self._latest.pop(what, None):
            request[0].cancel()

    def shut_down(self) -> None:
        self._latest.clear()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _deliver(self, what: Hashable, future: Future) -> None:
        latest, on_done = self._latest.get(what, (None, None))
        if latest is not future or on_done is None:
            return
        del self._latest[what]
        try:
            result = future.result()
        except AlignerError as error:
            self.failed.emit(str(error))
        else:
            on_done(result)
