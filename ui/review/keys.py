"""Bringing keys to the review from wherever a click has left the focus."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Callable

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import QAbstractButton, QApplication, QLineEdit, QTabBar, QTreeView, QWidget

from .commands import HOLD_KEY, Command

Modifier = Qt.KeyboardModifier


class Keys(QObject):
    """They work in the panel and, while our map tool is chosen, in all of QGIS's window that takes no text.

    Ctrl+Z is ours only in the panel and on the map, so that elsewhere it undoes the user's edits.
    """

    pressed = pyqtSignal(object)  # a command
    held = pyqtSignal(bool)

    def __init__(
        self, panel: QWidget, canvas: Any, has_map: Callable[[], bool], commands: Mapping[str, Command]
    ) -> None:
        super().__init__(panel)
        self._panel = panel
        self._canvas = canvas
        self._has_map = has_map
        self._commands = commands
        self._watched: QWidget | None = None
        QApplication.instance().focusChanged.connect(self._watch)
        self._watch(None, QApplication.focusWidget())

    def shut_down(self) -> None:
        QApplication.instance().focusChanged.disconnect(self._watch)
        self._watch(None, None)

    def eventFilter(self, widget: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or not self._is_ours(widget, name := key_name(event)):
            return False
        if event.type() == QEvent.Type.ShortcutOverride:
            event.accept()  # so that it arrives as a key, whatever shortcut QGIS has for it
        elif name == HOLD_KEY:
            if not event.isAutoRepeat():
                self.held.emit(event.type() == QEvent.Type.KeyPress)
        elif event.type() == QEvent.Type.KeyPress:
            command = self._commands[name]
            if command.repeats or not event.isAutoRepeat():
                self.pressed.emit(command)
        return True

    def _watch(self, _: QWidget | None, focused: QWidget | None) -> None:
        if self._watched is not None and not sip.isdeleted(self._watched):
            self._watched.removeEventFilter(self)
        self._watched = focused
        if focused is not None:
            focused.installEventFilter(self)
        self.held.emit(False)  # the release would go elsewhere

    def _is_ours(self, widget: QWidget, name: str) -> bool:
        is_open = self._panel.isVisible() and self._panel.isEnabled()
        if not is_open or (name not in self._commands and name != HOLD_KEY) or isinstance(widget, QLineEdit):
            return False
        if self._panel.isAncestorOf(widget):
            return True
        if not self._has_map() or widget.window() not in (self._canvas.window(), self._panel.window()):
            return False
        is_list_or_button = isinstance(widget, (QTreeView, QTabBar, QAbstractButton))
        return widget is self._canvas or (is_list_or_button and not name.startswith("Ctrl"))


def key_name(event: QKeyEvent) -> str:
    """Shift does not count for a plain character, which some keyboards need it for."""
    modifiers = event.modifiers()
    has_control = bool(modifiers & Modifier.ControlModifier)
    has_shift = bool(modifiers & Modifier.ShiftModifier) and (has_control or not event.text())
    has_other = bool(modifiers & (Modifier.AltModifier | Modifier.MetaModifier))
    held = "Alt+" * has_other + "Ctrl+" * has_control + "Shift+" * has_shift
    return held + QKeySequence(event.key()).toString()
