"""The project's runs. The one in the box is the one on the map, whichever of the two the user changes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox

from ...core.run import layout
from .. import run_layers
from ..layers.facts import file_of
from ..pickers import narrow
from ..project_memory import recalled, remember


class RunBox(QComboBox):
    wanted = pyqtSignal(object)  # a run's path
    lost = pyqtSignal()  # the open run's layers have left the project

    def __init__(self) -> None:
        super().__init__()
        narrow(self)
        self._open: Path | None = None
        self._visible: list[Path] = []
        self._settling = QTimer(self)  # a run's layers come, and are ticked, one by one
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self._follow_ticks)
        self.activated.connect(lambda: self.wanted.emit(self.currentData()))
        for signal in self._project_signals():
            signal.connect(self._follow_project)
        self._list()

    def shut_down(self) -> None:
        self._settling.stop()
        for signal in self._project_signals():
            signal.disconnect(self._follow_project)

    def show_open(self, path: Path | None) -> None:
        self._open = path
        if path:
            run_layers.show_alone(QgsProject.instance(), path)
        self._visible = run_layers.visible_runs(QgsProject.instance())
        self._list()

    def last_used(self) -> Path | None:
        """As the project says; otherwise the topmost that is visible."""
        project = QgsProject.instance()
        if layer := project.mapLayer(recalled("review/run") or ""):
            return Path(file_of(layer)).resolve()
        return next(iter(run_layers.visible_runs(project) + run_layers.runs_in(project)), None)

    def remember(self) -> None:
        if self._open:
            buildings = run_layers.layers_of(QgsProject.instance(), self._open)[layout.BUILDINGS]
            remember("review/run", buildings.id())

    def _project_signals(self) -> list[Any]:
        project = QgsProject.instance()
        root = project.layerTreeRoot()
        return [project.layersRemoved, root.addedChildren, root.visibilityChanged]

    def _follow_project(self, *_: object) -> None:
        if self._open and layout.BUILDINGS not in run_layers.layers_of(QgsProject.instance(), self._open):
            self.lost.emit()
        self._list()
        self._settling.start(0)

    def _follow_ticks(self) -> None:
        visible = run_layers.visible_runs(QgsProject.instance())
        others = [path for path in visible if path not in self._visible and path != self._open]
        self._visible = visible
        if others and (self._open or self.isVisible()):
            self.wanted.emit(others[0])

    def _list(self) -> None:
        paths = run_layers.runs_in(QgsProject.instance())
        self.clear()
        for path in paths:
            self.addItem(path.stem, path)
        self.setCurrentIndex(paths.index(self._open) if self._open in paths else -1)
