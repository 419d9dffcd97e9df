"""The steps of a review that take more than one key: the doubtful, the sheet, refitting and the ways out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...core.errors import CannotFix
from ...core.execution.progress import Progress
from ...core.review.refit import RefitSummary, check_refittable, refit
from ...core.review.review import Review
from ...core.run.state import Standing
from ...core.wording import counted
from ..common import profile_folder, tr
from ..messages import Messages
from .applying import apply_to_source
from .carrying import carry_layer
from .dialogs import ask_confident
from .exporting import export_file
from .map_view import Underneath
from .session import Session
from .sheet import Sheet

if TYPE_CHECKING:
    from .panel import ReviewPanel


class Steps:
    def __init__(self, panel: ReviewPanel, iface: Any, messages: Messages) -> None:
        self._panel = panel
        self._iface = iface
        self._messages = messages
        panel.task_bar.busyChanged.connect(self._end_refit)

    def show_doubtful(self, session: Session) -> None:
        self._panel.filter.setCurrentText(tr("Doubtful"))
        session.table.rows.skipped.clear()
        session.table.select([])
        session.table.rearrange()
        session.table.step(1)
        self._panel.use_tool(True)

    def say_what_is_next(self, session: Session) -> None:
        tally = session.review.tally
        if doubtful := tally.left(Standing.DOUBTFUL):
            text = tr("Still pending: {}. Press “1 Doubtful” to go through them.")
            self._messages.info(text.format(counted(doubtful, "doubtful group")))
        elif tally.left(Standing.SURE):
            self._messages.success(tr("No doubtful group is left. Next, spot-check the sure ones."))
        else:
            self._messages.success(tr("Every group on the raster is decided. Next, export."))

    def spot_check(self, session: Session) -> None:
        groups = session.review.groups
        sure = [i for i, state in groups.items() if state.is_pending and state.standing is Standing.SURE]
        self._show_sheet(session, sure, tr("Spot check"))

    def check_selection(self, session: Session) -> None:
        """Or, unless several are selected, all that are listed and pending."""
        chosen = session.table.selected_ids()
        if len(chosen) < 2:
            chosen = [each for each in session.table.rows.ids if session.review.groups[each].is_pending]
        if not chosen:
            raise CannotFix(tr("No listed group is pending. Select some groups, or choose another filter."))
        self._show_sheet(session, chosen, tr("Check on sheets"))

    def accept_confident(self, session: Session) -> None:
        if chosen := ask_confident(self._panel, session.review):
            session.review.accept_buildings(chosen)
            session.table.rearrange()

    def refit(self, session: Session) -> None:
        """The task has a review of its own, so ours rests until it is opened again."""
        check_refittable(session.review)
        path = session.path
        rescue_folder = profile_folder("unsaved")

        def work(progress: Progress) -> RefitSummary:
            return refit(Review(path, rescue_folder), progress)

        session.table.select([])
        self._panel.body.setEnabled(False)
        self._panel.runs.setEnabled(False)
        self._panel.task_bar.start(tr("Refitting"), work, self._say_refitted)

    def export(self, session: Session) -> None:
        export_file(self._panel, session, self._panel.task_bar, self._messages)

    def carry(self, session: Session) -> None:
        carry_layer(self._panel, session, self._panel.task_bar, self._messages)

    def apply(self, session: Session) -> None:
        apply_to_source(self._panel, self._iface, session, self._panel.task_bar, self._messages)

    def _show_sheet(self, session: Session, group_ids: Sequence[int], title: str) -> None:
        session.end_trial()
        sheet = Sheet(
            self._panel,
            title,
            session.review,
            session.rasters(),
            group_ids,
            session.map.underneath is Underneath.PHOTO,
        )
        sheet.exec()
        sheet.deleteLater()
        if sheet.check.seen:
            self._messages.success(sheet.conclusion())

    def _end_refit(self, is_busy: bool) -> None:
        panel = self._panel
        if not is_busy and not panel.runs.isEnabled():
            panel.body.setEnabled(True)
            panel.runs.setEnabled(True)
            if panel.session is not None:
                panel.open(panel.session.path)
                panel.do(lambda session: session.map.repaint_layers())

    def _say_refitted(self, summary: RefitSummary) -> None:
        self._messages.success(f"{summary} {tr('U undoes this.')}" if summary.moves_m else str(summary))
