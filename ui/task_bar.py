"""A progress bar with a Cancel button, which looks after one task at a time."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QWidget

from ..core.execution.progress import Progress
from .common import tr
from .messages import Messages
from .task import Task

UNLOAD_WAIT_MS = 10_000  # for a cancelled task to stop


class TaskBar(QWidget):
    busyChanged = pyqtSignal(bool)

    def __init__(self, messages: Messages) -> None:
        super().__init__()
        self.task: Any = None
        self._messages = messages
        self.bar = QProgressBar()
        self.cancel_button = QPushButton(tr("Cancel"))
        self.cancel_button.clicked.connect(self.cancel)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.bar)
        layout.addWidget(self.cancel_button)
        self.hide()
        QgsProject.instance().cleared.connect(self.abandon)

    def start(
        self, description: str, work: Callable[[Progress], Any], on_success: Callable[[Any], None]
    ) -> None:
        self.task = task = Task(description, work)
        task.progressChanged.connect(self._show_progress)
        task.succeeded.connect(lambda result: self._end(task, lambda: on_success(result)))
        task.failed.connect(lambda text: self._end(task, lambda: self._messages.error(text)))
        task.cancelled.connect(lambda: self._end(task, self._say_cancelled))
        self._messages.clear()
        self.bar.setValue(0)
        self.show()
        self.busyChanged.emit(True)
        QgsApplication.taskManager().addTask(task)

    def cancel(self) -> None:
        if self._is_alive():
            self.task.cancel()

    def abandon(self) -> None:
        """Cancel, and ignore whatever comes of it: the project that wanted it is gone."""
        if self.task is not None:
            self.cancel()
            self._become_idle()

    def shut_down(self) -> None:
        """Also wait, since the task's code is about to be unloaded."""
        QgsProject.instance().cleared.disconnect(self.abandon)
        task = self.task
        is_running = self._is_alive() and self.task.status() == Task.TaskStatus.Running
        self.abandon()
        if is_running:
            task.waitForFinished(UNLOAD_WAIT_MS)

    def _is_alive(self) -> bool:
        return self.task is not None and not sip.isdeleted(self.task)

    def _show_progress(self, percent: float) -> None:
        self.bar.setValue(round(percent))

    def _end(self, task: Task, outcome: Callable[[], None]) -> None:
        description = task.description()

        def deliver() -> None:
            if task is self.task:
                self._messages.drop_from_bar(description)
                self._become_idle()
                with self._messages.errors_shown():
                    outcome()

        QTimer.singleShot(0, deliver)  # after QGIS's own "Task complete"

    def _say_cancelled(self) -> None:
        self._messages.info(tr("Cancelled. Nothing was written."))

    def _become_idle(self) -> None:
        self.task = None
        self.hide()
        self.busyChanged.emit(False)
