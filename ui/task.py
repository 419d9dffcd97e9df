"""Running core functions in the background."""

from __future__ import annotations

import traceback
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable, TypeVar

from qgis.core import Qgis, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import pyqtSignal

from ..core.errors import AlignerError, Cancelled
from ..core.execution.progress import Progress
from .common import TITLE, tr
from .numbers import local_numbers

Result = TypeVar("Result")


def in_python_thread(work: Callable[[], Result]) -> Result:
    """Wait for `work` on a thread that Python owns.

    pyproj 3.7 keeps a context per thread. Python frees it whenever a call from one of Qt's pooled
    threads ends, and the next task on that thread then crashes QGIS.
    """
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


class Task(QgsTask):
    """Runs `work`, which must hold copies and no layers. Exactly one of the signals follows."""

    succeeded = pyqtSignal(object)
    failed = pyqtSignal(str)
    cancelled = pyqtSignal()

    def __init__(self, description: str, work: Callable[[Progress], Any]) -> None:
        super().__init__(description, QgsTask.Flag.CanCancel)
        self._work: Any = work
        self._result: Any = None
        self._error = ""
        self._is_done = False

    def run(self) -> bool:
        progress = Progress(lambda share: self.setProgress(100 * share), self.isCanceled)
        try:
            self._result = in_python_thread(lambda: self._worded_locally(progress))
            self._is_done = True
        except Cancelled:
            return False
        except AlignerError as error:
            self._error = str(error)
        except Exception as error:
            QgsMessageLog.logMessage(traceback.format_exc(), TITLE, Qgis.MessageLevel.Critical)
            text = tr("An unexpected error occurred: {}. The Log Messages panel has the details.")
            self._error = text.format(repr(error))
        return self._is_done

    def _worded_locally(self, progress: Progress) -> Any:
        with local_numbers():
            return self._work(progress)

    def finished(self, _: bool) -> None:
        self._work = None  # releases the copies, and with them the files
        if self._is_done:
            self.succeeded.emit(self._result)
            self._result = None
        elif self._error:
            self.failed.emit(self._error)
        else:
            self.cancelled.emit()
