"""Small widgets that several panels make."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QToolButton, QWidget


def tool_button(icon: str, tip: str) -> QToolButton:
    button = QToolButton()
    button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setToolTip(tip)
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return button


def plain_label(text: str) -> QLabel:
    """It wraps, and shows users' text as it is."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def row(*widgets: QWidget, stretch: int | None = None) -> QHBoxLayout:
    """`stretch` is the position of the one that takes the spare width."""
    layout = QHBoxLayout()
    for position, widget in enumerate(widgets):
        layout.addWidget(widget, int(position == stretch))
    return layout
