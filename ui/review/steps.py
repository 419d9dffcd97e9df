"""The steps of a review that take more than one key: the doubtful, the sheet, refitting and the ways out."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Callable

from ...core.errors import CannotFix
from ...core.execution.progress import Progress
from ...core.review.finding import find_proposals
from ...core.review.refit import RefitSummary, check_refittable, refit
from ...core.review.review import Review
from ...core.review.shapes import sure_ones
from ...core.run.state import Standing
from ...core.wording import counted
from ..common import profile_folder, tr
from ..messages import Messages
from .applying import apply_to_source
from .carrying import carry_layer
from .dialogs import ask_confident, ask_kinds
from .exporting import export_file
from .map_view import Underneath
from .session import Session
from .sheet import Sheet
from .sheet_kinds import sheet_kinds

if TYPE_CHECKING:
    from .panel import ReviewPanel


class Steps:
    def __init__(self, panel: ReviewPanel, iface: Any, messages: Messages) -> None:
        self._panel = panel
        self._iface = iface
        self._messages = messages
        panel.task_bar.busyChanged.connect(self._end_task)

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
        if not self._show_sheets(session, partial(sure_ones, session.review.groups), tr("Spot check")):
            raise CannotFix(tr("The sure shapes that are left lie in doubtful groups. Decide those first."))

    def check_selection(self, session: Session) -> None:
        """Or, unless several are selected, all that are listed and pending."""
        chosen = session.table.selected_ids()
        if len(chosen) < 2:
            chosen = [each for each in session.table.rows.ids if session.review.groups[each].is_pending]
        if not chosen:
            raise CannotFix(tr("No listed group is pending. Select some groups, or choose another filter."))
        groups = session.review.groups
        statuses = {each: groups[each].status for each in chosen}

        def of_kind(kind: str) -> list[int]:
            """Without those that an earlier sheet has decided along with its own."""
            return [
                each
                for each in chosen
                if (groups[each].change, groups[each].status) == (kind, statuses[each])
            ]

        self._show_sheets(session, of_kind, tr("Check on sheets"))

    def accept_confident(self, session: Session) -> None:
        session.review.accept_buildings(*ask_confident(self._panel, session.review))
        session.table.rearrange()

    def refit(self, session: Session) -> None:
        check_refittable(session.review)
        self._start_task(session, tr("Refitting"), refit, self._say_refitted)

    def find_proposals(self, session: Session) -> None:
        rasters = session.rasters().rasters
        if self._panel.task_bar.task is None and any(kinds := ask_kinds(self._panel)):
            self._start_task(
                session,
                tr("Finding proposals"),
                lambda review, progress: find_proposals(review, rasters, *kinds, progress),
                self._messages.report,
            )

    def export(self, session: Session) -> None:
        export_file(self._panel, session, self._panel.task_bar, self._messages)

    def carry(self, session: Session) -> None:
        carry_layer(self._panel, session, self._panel.task_bar, self._messages)

    def apply(self, session: Session) -> None:
        apply_to_source(self._panel, self._iface, session, self._panel.task_bar, self._messages)

    def _show_sheets(self, session: Session, of_kind: Callable[[str], Sequence[int]], title: str) -> bool:
        """Kind after kind, until one is cancelled. Returns whether there was any."""
        session.end_trial()
        of_photo = session.map.underneath is Underneath.PHOTO
        sheets = 0
        conclusions = []
        for group_ids in filter(None, map(of_kind, sheet_kinds())):
            sheets += 1
            sheet = Sheet(self._panel, title, session.review, session.rasters(), group_ids, of_photo)
            is_finished = sheet.exec()
            sheet.deleteLater()
            if sheet.check.seen:
                conclusions.append(sheet.conclusion())
            if not is_finished:
                break
        if conclusions:
            self._messages.success(" ".join(conclusions))
        return bool(sheets)

    def _start_task(
        self,
        session: Session,
        title: str,
        work: Callable[[Review, Progress], Any],
        report: Callable[[Any], None],
    ) -> None:
        """The task has a review of its own, so ours rests until it is opened again."""
        if session.review.unsaved:
            raise session.review.unsaved
        path = session.path
        rescue_folder = profile_folder("unsaved")
        session.table.select([])
        self._panel.body.setEnabled(False)
        self._panel.runs.setEnabled(False)
        self._panel.task_bar.start(
            title, lambda progress: work(Review(path, rescue_folder), progress), report
        )

    def _end_task(self, is_busy: bool) -> None:
        panel = self._panel
        if not is_busy and not panel.runs.isEnabled():
            panel.body.setEnabled(True)
            panel.runs.setEnabled(True)
            if panel.session is not None:
                panel.open(panel.session.path)
                panel.do(Session.follow_decisions)

    def _say_refitted(self, summary: RefitSummary) -> None:
        self._messages.success(f"{summary} {tr('U undoes this.')}" if summary.moves_m else str(summary))
