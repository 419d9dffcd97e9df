"""The review panel: opens a run, and connects keys, buttons and the map to its session."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QCursor
from qgis.PyQt.QtWidgets import QFileDialog

from ...core.data.pose import Pose
from ...core.review.review import Review
from ...core.run import layout
from ...core.run.state import Standing
from .. import run_layers
from ..common import profile_folder, tr
from ..layers.sources import add_rasters
from ..messages import Messages
from ..task_bar import TaskBar
from . import commands
from .commands import Command, Run
from .josm import Josm
from .keys import Keys
from .map_tool import ReviewTool
from .rows import filters
from .session import Session
from .steps import Steps
from .widgets import ReviewWidgets


class ReviewPanel(ReviewWidgets):
    runOpened = pyqtSignal(object)  # its path

    def __init__(self, iface: Any, messages: Messages) -> None:
        super().__init__(TaskBar(messages))
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self._messages = messages
        self.session: Session | None = None
        self.tool = ReviewTool(self._canvas)
        self.josm = Josm(self, messages)
        self.steps = Steps(self, iface, messages)
        self.commands: dict[str, Command] = {}
        self._keys = Keys(self, self._canvas, self.tool.isActive, self.commands)
        self._add_commands()
        self._connect_widgets()
        self._connect_map()
        self._refresh()

    def open(self, path: Path) -> None:
        with self._messages.errors_shown():
            path = path.resolve()
            if self.session is not None and path == self.session.path:
                self.close_run()  # which saves it
            review = Review(path, profile_folder("unsaved"))
            self.close_run()
            if layout.BUILDINGS not in run_layers.layers_of(QgsProject.instance(), path):
                run_layers.add_run(QgsProject.instance(), path)
                add_rasters(review.file)
            self._start(Session(review, self.table, self._iface))
        self.runs.show_open(self.session.path if self.session else None)

    def resume(self) -> None:
        if (path := self.runs.last_used()) and (self.session is None or self.session.path != path):
            self.open(path)
        if self.session is not None and self.session.review.tally.left(Standing.DOUBTFUL):
            self.table.step(1)

    def close_run(self) -> None:
        if (session := self.session) is None:
            return
        self.note.finish()
        session.review.save()
        if session.review.unsaved:
            self._messages.warning(
                tr("Some decisions are not in the run's file yet. They are added when you next open it.")
            )
        self.use_tool(False)
        self._set_session(None)
        session.map.remove()
        self.runs.show_open(None)

    def shut_down(self) -> None:
        self.runs.shut_down()
        self._keys.shut_down()
        QgsProject.instance().layersAdded.disconnect(self._follow_rasters)
        self.close_run()
        self.task_bar.shut_down()

    def do(self, command: Run) -> None:
        """Run a command, show any problem or remark that comes of it, and bring everything up to date."""
        if (session := self.session) is None or not self.body.isEnabled():
            return
        before = session.review.version
        with self._messages.errors_shown():
            try:
                if isinstance(remark := command(session), str):
                    self._messages.info(remark)
            finally:
                if session is self.session and session.review.version != before:
                    session.follow_decisions()
        self._refresh()

    def use_tool(self, wanted: bool) -> None:
        if wanted and self.session is not None:
            if not self.tool.isActive():
                self._canvas.setMapTool(self.tool)
            self.table.setFocus()
        elif self._canvas.mapTool() is self.tool:
            self._canvas.unsetMapTool(self.tool)
            self._iface.actionPan().trigger()

    def start_note(self, session: Session) -> None:
        session.current()
        self.note.setFocus()

    def back_out(self, session: Session) -> None:
        """Of a drag, outlining roofs, a trial or the chosen group, whichever is innermost."""
        if self.tool.is_dragging:
            self.tool.cancel_drag()
        elif self.roof_button.isChecked():
            self.roof_button.setChecked(False)
        elif session.trial:
            session.end_trial()
        else:
            self.table.select([])

    def showEvent(self, _: object) -> None:
        if self.session is None and (path := self.runs.last_used()):
            self.open(path)
        self.use_tool(True)

    def hideEvent(self, _: object) -> None:
        self.use_tool(False)

    def _add_commands(self) -> None:
        listed = commands.in_more_menu(self)
        commands.fill_menu(self.more_button.menu(), listed, self._obey)
        commands.fill_menu(self.export_button.menu(), commands.in_export_menu(self), self._obey)
        for group in (*listed, commands.unlisted(self)):
            self.commands.update({key: command for command in group for key in command.keys})

    def _connect_widgets(self) -> None:
        for button, run in (
            (self.doubtful_button, self.steps.show_doubtful),
            (self.spot_check_button, self.steps.spot_check),
            (self.refit_button, self.steps.refit),
            (self.accept_button, self.commands["A"].run),
            (self.reject_button, self.commands["X"].run),
            (self.skip_button, self.commands["P"].run),
        ):
            button.clicked.connect(lambda _, run=run: self._obey(run))
        self._keys.pressed.connect(self._obey_key)
        self._keys.held.connect(self._hide_ours)
        self.runs.wanted.connect(self.open)
        self.runs.lost.connect(self.close_run)
        self.open_button.clicked.connect(self._browse)
        self.filter.currentTextChanged.connect(self._filter)
        self.backdrop.currentIndexChanged.connect(self._follow_backdrop)
        self.table.selected.connect(self._show_selection)
        self.table.filterCleared.connect(lambda: self.filter.setCurrentIndex(0))
        self.table.ranOut.connect(lambda: self.do(self.steps.say_what_is_next))
        self.picture.shiftClicked.connect(self._try_shift)
        self.note.written.connect(self._annotate)
        self.unsaved.retry.connect(lambda: self.do(lambda session: session.review.save()))
        self.note.returnPressed.connect(self.table.setFocus)
        self.task_bar.busyChanged.connect(self._refresh)

    def _connect_map(self) -> None:
        self.tool_button.clicked.connect(self.use_tool)
        self.lasso_button.toggled.connect(self._use_lasso)
        self.roof_button.toggled.connect(self._use_roof_tool)
        self.tool.clicked.connect(self._click)
        self.tool.dropped.connect(lambda pose: self._obey(lambda session: session.move(pose)))
        self.tool.edited.connect(lambda outline: self._obey(lambda session: session.reshape(outline)))
        self.tool.doubleClicked.connect(
            lambda point, reach_m: self._obey(lambda session: session.toggle_corner(point, reach_m))
        )
        self.tool.lassoed.connect(self._lasso)
        self.tool.activated.connect(lambda: self._follow_tool(True))
        self.tool.deactivated.connect(lambda: self._follow_tool(False))
        QgsProject.instance().layersAdded.connect(self._follow_rasters)

    def _obey(self, command: Run) -> None:
        """Whatever the user does next ends the last message."""
        self.note.finish()
        self._messages.clear()
        self.do(command)

    def _obey_key(self, command: Command) -> None:
        if command.run != self.back_out:
            self.tool.cancel_drag()
        self._obey(command.run)

    def _start(self, session: Session) -> None:
        session.map.supportChanged.connect(self._refresh)
        session.map.background.failed.connect(self._messages.warning)
        self._set_session(session)
        has_doubts = session.review.tally.left(Standing.DOUBTFUL)
        self.filter.setCurrentText(tr("Doubtful") if has_doubts else tr("All groups"))
        session.map.zoom_to_run()
        self.use_tool(self.isVisible())
        self.runOpened.emit(session.path)
        self._find_rasters(session)

    def _set_session(self, session: Session | None) -> None:
        self.session = self.tool.session = None
        self.table.list_groups(session.review.groups if session else {})
        self.session = self.tool.session = session
        self._refresh()

    def _follow_rasters(self, layers: list[Any]) -> None:
        if any(isinstance(each, QgsRasterLayer) for each in layers):
            self.do(self._find_rasters)

    def _find_rasters(self, session: Session) -> None:
        try:
            session.find_rasters()
        finally:
            self.backdrop.offer(session.map.rasters)

    def _follow_backdrop(self) -> None:
        if self.session is not None:
            self.session.map.underneath = self.backdrop.underneath
            self.session.map.refresh()

    def _hide_ours(self, is_hidden: bool) -> None:
        if self.session is not None:
            self.session.map.hide_ours(is_hidden)

    def _follow_tool(self, is_active: bool) -> None:
        self.tool_button.setChecked(is_active)
        if not is_active:
            self.lasso_button.setChecked(False)
            self.roof_button.setChecked(False)
        if self.session is not None:
            self.session.map.is_active = is_active
            self.session.map.refresh()

    def _use_lasso(self, wanted: bool) -> None:
        self.tool.is_lasso = wanted
        if wanted:
            self.use_tool(True)

    def _use_roof_tool(self, wanted: bool) -> None:
        self.tool.setCursor(QCursor(Qt.CursorShape.CrossCursor if wanted else Qt.CursorShape.ArrowCursor))
        if wanted:
            self.use_tool(True)
        self._refresh()

    def _click(self, point: Any, reach_m: float) -> None:
        if self.roof_button.isChecked():
            self._obey(lambda session: session.outline_roof(point))
        else:
            self._obey(lambda session: session.pick(point, reach_m))

    def _lasso(self, points: Any) -> None:
        self.lasso_button.setChecked(False)
        self._obey(lambda session: session.lasso(points))

    def _show_selection(self) -> None:
        self.note.finish()
        if self.table.selectionModel().hasSelection():
            self._messages.clear()
        self.do(Session.show_selection)

    def _try_shift(self, east_m: float, north_m: float) -> None:
        def try_it(session: Session) -> None:
            session.try_pose(Pose(east_m, north_m, session.pose.rotation_deg), tr("this shift"))

        self._obey(try_it)

    def _annotate(self, group_id: int, note: str) -> None:
        self.do(lambda session: session.review.annotate(group_id, note))

    def _refresh(self, *_: object) -> None:
        self.show_session(self.session)

    def _filter(self, name: str) -> None:
        self.table.rows.filter = filters()[name]
        self.table.rearrange()

    def _browse(self) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self, tr("Open a run"), str(profile_folder("runs")), tr("GeoPackage (*.gpkg)")
        )
        if name:
            self.open(Path(name))
