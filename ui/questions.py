"""Asking the user before something large or final."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ..core.errors import OutputExists
from ..core.run.reader import REVIEWED_RUN
from .common import TITLE, tr


def confirmed(parent: QWidget, question: str, is_final: bool = False) -> bool:
    buttons = QMessageBox.StandardButton
    sign = QMessageBox.Icon.Warning if is_final else QMessageBox.Icon.Question
    box = QMessageBox(sign, TITLE, question, buttons.Yes | buttons.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(buttons.No if is_final else buttons.Yes)
    return box.exec() == buttons.Yes


def may_replace(parent: QWidget, out: Path) -> bool:
    """Yes without a question, if there is no such file."""
    question = tr("{} exists.\n\nReplace the whole file?").format(out)
    return not out.exists() or confirmed(parent, question, is_final=True)


def may_overwrite(parent: QWidget, check: Callable[[], None]) -> bool | None:
    """False if `check` finds nothing to lose, True if the user gives it up, and None if not."""
    try:
        check()
    except OutputExists as error:
        question = tr("{} holds {}.\n\nReplace it? This cannot be undone.").format(error.path, error.holds)
        if error.holds == REVIEWED_RUN:
            question += " " + tr("If the footprints are the same, you can carry the decisions over.")
        return confirmed(parent, question, is_final=True) or None
    return False
