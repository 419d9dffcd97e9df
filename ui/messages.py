"""Messages: whole in the dock, or in QGIS's message bar while the dock is out of sight."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import Qgis
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QWidget

from ..core.errors import AlignerError, CannotFix
from ..core.wording import without_options
from .common import TITLE, tr
from .numbers import local_numbers
from .widgets import plain_label, tool_button

BAR_CHARACTERS = 110  # about what its one line holds
COLOURS = {
    Qgis.MessageLevel.Success: "0, 158, 115",
    Qgis.MessageLevel.Info: "86, 180, 233",
    Qgis.MessageLevel.Warning: "230, 159, 0",
    Qgis.MessageLevel.Critical: "213, 94, 0",
}


class Notice(QFrame):
    """Grows to hold its text. Its tint is translucent, so that it suits any theme."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("notice")
        self.label = plain_label("")
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        close = tool_button("mIconClose.svg", tr("Close"))
        close.setAutoRaise(True)
        close.clicked.connect(self.hide)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 4, 2, 4)
        layout.addWidget(self.label, 1)
        layout.addWidget(close, 0, Qt.AlignmentFlag.AlignTop)
        self.hide()

    def say(self, text: str, level: Qgis.MessageLevel) -> None:
        colour = COLOURS[level]
        self.setStyleSheet(
            f"#notice {{ background: rgba({colour}, 50); border-left: 4px solid rgb({colour}) }}"
            "#notice QLabel { background: transparent }"
        )
        self.label.setText(text)
        self.show()


class Messages:
    """Shows one message at a time."""

    def __init__(self, iface: Any, notice: Notice | None = None) -> None:
        self._bar = iface.messageBar()
        self._notice = notice
        self._in_bar: Any = None

    def success(self, text: str) -> None:
        self._show(text, Qgis.MessageLevel.Success)

    def info(self, text: str) -> None:
        self._show(text, Qgis.MessageLevel.Info)

    def warning(self, text: str) -> None:
        self._show(text, Qgis.MessageLevel.Warning)

    def error(self, text: str) -> None:
        self._show(text, Qgis.MessageLevel.Critical)

    def report(self, summary: Any, before: str = "", after: str = "") -> None:
        """A job's summary, as a warning if it has any."""
        text = " ".join(filter(None, [before, str(summary), after]))
        (self.warning if summary.warnings else self.success)(text)

    @contextmanager
    def errors_shown(self) -> Iterator[None]:
        """Around whatever the user sets off. Its wording follows the locale."""
        try:
            with local_numbers():
                yield
        except CannotFix as error:
            self.info(str(error))
        except AlignerError as error:
            self.error(str(error))

    def clear(self) -> None:
        if self._notice is not None:
            self._notice.hide()
        if self._in_bar is not None and not sip.isdeleted(self._in_bar) and self._in_bar in self._bar.items():
            self._bar.popWidget(self._in_bar)
        self._in_bar = None

    def drop_from_bar(self, description: str) -> None:
        """QGIS's own word that a task is complete, which would lie over the map."""
        for item in self._bar.items():
            if item.text() == description:
                self._bar.popWidget(item)

    def _show(self, text: str, level: Qgis.MessageLevel) -> None:
        self.clear()
        text = without_options(text)
        if self._notice is not None:
            self._notice.say(text, level)
        if self._notice is None or not self._notice.isVisible():
            self._push(text, level)

    def _push(self, text: str, level: Qgis.MessageLevel) -> None:
        """The bar renders HTML, and messages quote users' names."""
        line = html.escape(textwrap.shorten(text, BAR_CHARACTERS, placeholder="…"), quote=False)
        if len(text) > BAR_CHARACTERS:
            self._bar.pushMessage(TITLE, line, text, level, 0)
        else:
            self._bar.pushMessage(TITLE, line, level, 0)
        self._in_bar = self._bar.currentItem()
