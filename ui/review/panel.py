"""The review panel: opens a run, and connects keys, buttons and the map to its session."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QAction, QFileDialog

from ...core.errors import AlignerError
from ...core.run import layout
from .. import run_layers
from ..common import profile_folder, tr
from ..messages import Messages
from ..task_bar import TaskBar
from . import commands, exporting
from .dialogs import ask_confidence
from .map_tool import ReviewTool
from .rasters import add_rasters
from .session import Session
from .table import filters
from .widgets import ReviewWidgets

RETRY_MS = 1000


class ReviewPanel(ReviewWidgets):
    def __init__(self, iface: Any, messages: Messages) -> None:
        super().__init__(TaskBar(messages))
        self._iface, self._canvas, self._messages = iface, iface.mapCanvas(), messages
        self.session: Session | None = None
        self.tool = ReviewTool(self._canvas)
        self.keys: dict[str, QAction] = {}
        self._retry = QTimer(self)
        self._retry.setInterval(RETRY_MS)
        self._retry.timeout.connect(self._retry_saving)
        self._add_commands()

        self.runs.activated.connect(lambda: self.open(self.runs.currentData()))
        self.open_button.clicked.connect(self._browse)
        self.tool_button.clicked.connect(self._use_tool)
        self.filter.currentTextChanged.connect(self._filter)
        self.table.groupChosen.connect(lambda: self.do(Session.show_chosen))
        self.table.filterCleared.connect(lambda: self.filter.setCurrentIndex(0))
        self.tool.clicked.connect(lambda point: self.do(lambda session: session.pick(point)))
        self.tool.dropped.connect(lambda pose: self.do(lambda session: session.move(pose)))
        self.tool.activated.connect(lambda: self._share_keys(True))
        self.tool.deactivated.connect(lambda: self._share_keys(False))
        for signal in self._project_signals():
            signal.connect(self._follow_project)
        self._follow_project()

    def open(self, path: Path) -> None:
        path, project = path.resolve(), QgsProject.instance()
        try:
            session = Session(path, self.table, self._canvas)
        except AlignerError as error:
            self._messages.error(str(error))
            return
        self.close_run()
        if layout.BUILDINGS not in run_layers.layers_of(project, path):
            run_layers.add_run(project, path)
            add_rasters(session.review.file)
        self._set_session(session)
        self._follow_project()
        self._use_tool(self.isVisible())

    def resume(self) -> None:
        if self.session is None and (runs := run_layers.runs_in(QgsProject.instance())):
            self.open(runs[0])
        if self.session is not None:
            self.table.choose(self.table.next_pending())

    def close_run(self) -> None:
        if self.session is not None:
            self.session.review.save()
            if self.session.review.unsaved:
                self._messages.warning(
                    tr("Some decisions are not in the run's file yet. They are added when you next open it.")
                )
            self._use_tool(False)
            self.session.map.remove()
            self._set_session(None)

    def shut_down(self) -> None:
        for signal in self._project_signals():
            signal.disconnect(self._follow_project)
        self.close_run()
        self.task_bar.shut_down()

    def do(self, command: Callable[[Session], object]) -> None:
        """Run a command, show any problem, and bring everything up to date."""
        if (session := self.session) is None:
            return
        before = session.review.version
        try:
            command(session)
        except AlignerError as error:
            self._messages.warning(str(error))
        if session.review.version != before:
            session.preview()
            session.map.repaint()
        self._refresh()

    def showEvent(self, _: object) -> None:
        if self.session is None and self.runs.count():
            self.open(self.runs.itemData(0))
        self._use_tool(True)

    def hideEvent(self, _: object) -> None:
        self._use_tool(False)

    def _add_commands(self) -> None:
        more = self.more_button.menu()
        more.addAction(tr("Accept confident groups…"), lambda: self.do(self._accept_confident))
        for group in (commands.decisions(), commands.fixes()):
            more.addSeparator()
            for command in group:
                self.keys[command.key] = action = QAction(command.label, self)
                action.setShortcut(QKeySequence(command.key))
                action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
                action.setAutoRepeat(command.repeats)
                action.triggered.connect(lambda _, run=command.run: self.do(run))
                self.addAction(action)
                more.addAction(action)
        self.accept_button.clicked.connect(self.keys["A"].trigger)
        self.reject_button.clicked.connect(self.keys["X"].trigger)
        export, messages = self.export_button.menu(), self._messages
        export.addAction(
            tr("To a file…"),
            lambda: self.do(lambda s: exporting.export_file(self, s.review, self.task_bar, messages)),
        )
        export.addAction(
            tr("Apply to the source layer…"),
            lambda: self.do(lambda s: exporting.apply_to_source(self, s.review, messages)),
        )
        self.task_bar.busyChanged.connect(self.export_button.setDisabled)

    def _accept_confident(self, session: Session) -> None:
        if (confidence := ask_confidence(self, session)) is not None:
            session.accept_above(confidence)

    def _set_session(self, session: Session | None) -> None:
        self.session = self.tool.session = session
        self.table.rows.groups = session.review.groups if session else {}
        self.table.rows.arrange()
        self._refresh()

    def _refresh(self) -> None:
        session = self.session
        self.hint.setVisible(session is None)
        self.body.setVisible(session is not None)
        self.tool_button.setEnabled(session is not None)
        if session is None or not session.review.unsaved:
            self._retry.stop()
            self.unsaved.hide()
        elif (
            not self._retry.isActive()
        ):  # a map being drawn holds the file for a moment: wait before alarming
            self._retry.start()
        if session is not None:
            review, counts = session.review, session.review.counts()
            left = tr("{:,} of {:,} groups left") if counts["pending"] else tr("All {1:,} groups reviewed")
            self.counts.setText(left.format(counts["pending"], len(review.groups)))
            self.counts.setToolTip(", ".join(f"{count:,} {tr(status)}" for status, count in counts.items()))
            self.keys["U"].setEnabled(review.done > 0)
            self.keys["Y"].setEnabled(review.done < len(review.history))
            self.key_help.setEnabled(session.proposed is None)  # a proposed shape cannot be moved
            self.picture.show_group(
                session.found,
                session.state.pose if session.state else None,
                session.proposed.note if session.proposed else "",
            )
            self.table.viewport().update()

    def _retry_saving(self) -> None:
        self.do(lambda session: session.review.save())
        if self.session is not None and self.session.review.unsaved:
            self.unsaved.setText(
                tr("{} Your decisions are kept, and saved as soon as that is possible.").format(
                    self.session.review.unsaved
                )
            )
            self.unsaved.show()

    def _use_tool(self, wanted: bool) -> None:
        if wanted and self.session is not None:
            self._canvas.setMapTool(self.tool)
            self.table.setFocus()
        elif self._canvas.mapTool() is self.tool:
            self._canvas.unsetMapTool(self.tool)
            self._iface.actionPan().trigger()

    def _share_keys(self, is_active: bool) -> None:
        """The keys work on the map only while our tool does, and otherwise only in this panel."""
        self.tool_button.setChecked(is_active)
        for action in self.keys.values():
            (self._canvas.addAction if is_active else self._canvas.removeAction)(action)

    def _filter(self, name: str) -> None:
        self.table.rows.filter = filters()[name]
        self.table.rearrange()
        self.table.setFocus()

    def _browse(self) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self, tr("Open a run"), str(profile_folder("runs")), tr("GeoPackage (*.gpkg)")
        )
        if name:
            self.open(Path(name))

    def _project_signals(self) -> list[Any]:
        project = QgsProject.instance()
        return [project.layersRemoved, project.layerTreeRoot().addedChildren]

    def _follow_project(self, *_: object) -> None:
        if self.session is not None and layout.BUILDINGS not in self.session.map.layers:
            self.close_run()
        self.runs.clear()
        for position, path in enumerate(run_layers.runs_in(QgsProject.instance())):
            self.runs.addItem(path.stem, path)
            if self.session is not None and path == self.session.review.file.path:
                self.runs.setCurrentIndex(position)
        if self.session is None:
            self.runs.setCurrentIndex(-1)
        self._refresh()
