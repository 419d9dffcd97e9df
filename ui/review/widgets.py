"""The review panel's widgets and their layout."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..common import tr
from ..task_bar import TaskBar
from .commands import key_help
from .score_picture import ScorePicture
from .table import GroupTable, filters


class ReviewWidgets(QWidget):
    def __init__(self, task_bar: TaskBar) -> None:
        super().__init__()
        self.task_bar = task_bar
        self.runs = QComboBox()
        self.runs.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.open_button = _tool_button("mActionFileOpen.svg", tr("Open a run…"))
        self.tool_button = _tool_button("mActionMoveFeature.svg", tr("Click and drag groups on the map"))
        self.tool_button.setCheckable(True)
        self.hint = _plain_label(tr("Run an alignment, or open an earlier run, to review it here."))
        self.unsaved = _plain_label("")
        self.unsaved.setStyleSheet("background: #e69f00; color: black; padding: 4px")
        self.unsaved.hide()
        self.filter = QComboBox()
        self.filter.addItems(filters())
        self.counts = _plain_label("")
        self.counts.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.table, self.picture = GroupTable(), ScorePicture()
        self.accept_button, self.reject_button = QPushButton(tr("Accept (A)")), QPushButton(tr("Reject (X)"))
        self.more_button, self.export_button = QPushButton(tr("More")), QPushButton(tr("Export"))
        for button in (self.more_button, self.export_button):
            button.setMenu(QMenu(button))

        self.body = QWidget()
        body = QVBoxLayout(self.body)
        body.setContentsMargins(0, 0, 0, 0)
        body.addLayout(_row(self.filter, self.counts, stretch=1))
        body.addWidget(self.table)
        self.key_help = QLabel(key_help())
        body.addLayout(_row(self.picture, self.key_help, stretch=1))
        body.addLayout(_row(self.accept_button, self.reject_button, self.more_button, self.export_button))
        layout = QVBoxLayout(self)
        layout.addLayout(_row(self.runs, self.open_button, self.tool_button, stretch=0))
        layout.addWidget(self.hint, 1, Qt.AlignmentFlag.AlignTop)
        for widget in (self.unsaved, self.body, task_bar):
            layout.addWidget(widget)


def _tool_button(icon: str, tip: str) -> QToolButton:
    button = QToolButton()
    button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setToolTip(tip)
    return button


def _plain_label(text: str) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def _row(*widgets: QWidget, stretch: int | None = None) -> QHBoxLayout:
    row = QHBoxLayout()
    for position, widget in enumerate(widgets):
        row.addWidget(widget, int(position == stretch))
    return row
