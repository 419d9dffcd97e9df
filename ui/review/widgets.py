"""The review panel's widgets: their layout, and what they show of a session."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QLabel,
    QMenu,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...core.review.review import Review
from ...core.run.state import Standing
from ...core.wording import figure
from ..common import tr
from ..numbers import local_numbers
from ..pickers import narrow
from ..task_bar import TaskBar
from ..widgets import plain_label, row, tool_button
from . import captions
from .commands import key_help
from .fields import BackdropBox, NoteBox, UnsavedBanner
from .rows import filters
from .run_box import RunBox
from .score_picture import ScorePicture
from .session import Session
from .table import GroupTable

REASON_LINES = 2  # kept free, so that the table does not jump from group to group


class ReviewWidgets(QWidget):
    def __init__(self, task_bar: TaskBar) -> None:
        super().__init__()
        self.task_bar = task_bar
        self.runs = RunBox()
        self.open_button = tool_button("mActionFileOpen.svg", tr("Open a run…"))
        self.tool_button = tool_button("mActionMoveFeature.svg", tr("Click and drag groups on the map"))
        self.tool_button.setCheckable(True)
        self.lasso_button = tool_button(
            "mActionSelectFreehand.svg", tr("Select groups with a lasso (Ctrl-drag)")
        )
        self.lasso_button.setCheckable(True)
        self.roof_button = tool_button(
            "mActionCapturePolygon.svg", tr("Outline each roof that you click (M)")
        )
        self.roof_button.setCheckable(True)
        self.hint = plain_label(tr("Run an alignment, or open an earlier run, to review it here."))
        self.unsaved = UnsavedBanner()

        self.body = QWidget()
        body = QVBoxLayout(self.body)
        body.setContentsMargins(0, 0, 0, 0)
        body.setSpacing(4)
        self._add_overview(body)
        self._add_group(body)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.setSpacing(4)
        layout.addLayout(
            row(self.runs, self.open_button, self.tool_button, self.lasso_button, self.roof_button, stretch=0)
        )
        layout.addWidget(self.hint, 1, Qt.AlignmentFlag.AlignTop)
        for widget in (self.unsaved, self.body, task_bar):
            layout.addWidget(widget)

    def show_session(self, session: Session | None) -> None:
        self.hint.setVisible(session is None)
        self.body.setVisible(session is not None)
        for button in (self.tool_button, self.lasso_button, self.roof_button):
            button.setEnabled(session is not None)
        self.unsaved.show_cause(session.review.unsaved if session else None)
        if session is not None:
            with local_numbers():
                self._show_run(session.review)
                self._show_group(session)

    def _show_run(self, review: Review) -> None:
        self.summary.setText(captions.run_summary(review))
        self.counts.setText(captions.groups_left(review))
        self.counts.setToolTip(captions.groups_by_status(review))
        for button, text, standing in (
            (self.doubtful_button, tr("1  Doubtful ({})"), Standing.DOUBTFUL),
            (self.spot_check_button, tr("2  Spot check ({})"), Standing.SURE),
        ):
            button.setText(text.format(figure(review.tally.left(standing))))
            button.setEnabled(review.tally.left(standing) > 0)
        self.export_button.setEnabled(self.task_bar.task is None)
        self.refit_button.setEnabled(self.task_bar.task is None)
        self.table.viewport().update()

    def _show_group(self, session: Session) -> None:
        is_outlining = self.roof_button.isChecked() and session.state is None
        self.reason.setText(
            tr("Click the middle of a roof. Esc ends this.")
            if is_outlining
            else captions.of_selection(session)
        )
        self.legend.setText(captions.legend(session.map.drawing.support))
        self.picture.show_group(session.subject.alternatives if session.subject else None, session.pose)
        self.key_help.setText(key_help(session.state is not None and bool(session.state.change)))
        session.map.show_handles(session.editable if session.map.drawing.pose == session.pose else None)
        self.note.show_note(session.group_id, session.state.note if session.state else "")

    def _add_overview(self, body: QVBoxLayout) -> None:
        self.summary = plain_label("")
        self.doubtful_button = _button("", tr("Look at each doubtful group that is left"))
        self.spot_check_button = _button("", tr("Check a random sample of the sure moves and shapes"))
        self.export_button = _button(tr("3  Export"), tr("Write a file, or edit the source layer"))
        self.export_button.setMenu(QMenu(self.export_button))
        self.filter = narrow(QComboBox())
        self.filter.addItems(filters())
        self.backdrop = BackdropBox()
        self.counts = QLabel()
        self.counts.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.table = GroupTable()
        body.addWidget(self.summary)
        body.addLayout(row(self.doubtful_button, self.spot_check_button, self.export_button))
        body.addLayout(row(self.filter, self.counts, self.backdrop, stretch=1))
        body.addWidget(self.table, 1)

    def _add_group(self, body: QVBoxLayout) -> None:
        self.reason = plain_label("")
        self.reason.setMinimumHeight(REASON_LINES * self.fontMetrics().lineSpacing())
        self.reason.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.picture = ScorePicture()
        self.legend = QLabel()
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.key_help = QLabel(key_help())
        self.note = NoteBox()
        self.accept_button = _button(tr("Accept (A)"))
        self.reject_button = _button(tr("Reject (X)"))
        self.skip_button = _button(tr("Skip (P)"))
        self.refit_button = _button(
            tr("Refit"), tr("Refit the pending groups to those that you accepted or adjusted")
        )
        self.more_button = _button(tr("More"))
        self.more_button.setMenu(QMenu(self.more_button))

        beside = QVBoxLayout()
        beside.setSpacing(0)
        for widget in (self.legend, self.key_help, self.note):
            beside.addWidget(widget)
        details = row(self.picture)
        details.addLayout(beside, 1)
        body.addWidget(self.reason)
        body.addLayout(details)
        body.addLayout(
            row(self.accept_button, self.reject_button, self.skip_button, self.refit_button, self.more_button)
        )


def _button(text: str, tip: str = "") -> QPushButton:
    """A click leaves the focus where it is."""
    button = QPushButton(text)
    button.setToolTip(tip)
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    button.setMinimumWidth(50)
    return button
