"""The review panel's small widgets that have some behaviour of their own."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QLineEdit

from ...core.errors import AlignerError
from ...core.review.run_rasters import RunRasters
from ..common import tr
from ..pickers import narrow
from .map_view import Underneath

RETRY_MS = 1000  # of saving


class NoteBox(QLineEdit):
    written = pyqtSignal(int, str)  # a group's id, and its note

    def __init__(self) -> None:
        super().__init__()
        self.setPlaceholderText(tr("Note (C)"))
        self._group_id: int | None = None
        self.editingFinished.connect(self.finish)

    def show_note(self, group_id: int | None, note: str) -> None:
        """Unless the user is in the middle of one."""
        self.setEnabled(group_id is not None)
        if not self.isModified():
            self._group_id = group_id
            self.setText(note)

    def finish(self) -> None:
        if self.isModified() and self._group_id is not None:
            self.setModified(False)
            self.written.emit(self._group_id, self.text())


class BackdropBox(QComboBox):
    def __init__(self) -> None:
        super().__init__()
        narrow(self)
        self.setToolTip(tr("What is shown under the chosen group (V)"))

    @property
    def underneath(self) -> Underneath:
        return self.currentData() or Underneath.MAP

    def offer(self, opened: RunRasters | None) -> None:
        self.clear()
        if opened and opened.rasters.dsm:
            self.addItem(tr("Heights"), Underneath.HEIGHTS)
        if opened and opened.rasters.ortho:
            self.addItem(tr("Photo"), Underneath.PHOTO)
        self.addItem(tr("Your map"), Underneath.MAP)

    def choose_next(self) -> None:
        self.setCurrentIndex((self.currentIndex() + 1) % self.count())


class UnsavedBanner(QLabel):
    """It shows only after a first retry has failed, since a map being drawn holds the file for a moment."""

    retry = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setStyleSheet("background: #e69f00; color: black; padding: 4px")
        self.hide()
        self._timer = QTimer(self)
        self._timer.setInterval(RETRY_MS)
        self._timer.timeout.connect(self._retry)

    def show_cause(self, cause: AlignerError | None) -> None:
        if cause is None:
            self._timer.stop()
            self.hide()
            return
        self.setText(tr("{} Your decisions are kept, and saved as soon as that is possible.").format(cause))
        if not self._timer.isActive():
            self._timer.start()

    def _retry(self) -> None:
        self.retry.emit()
        self.setVisible(self._timer.isActive())
