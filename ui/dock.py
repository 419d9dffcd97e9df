"""The dock: one tab for each step of the job."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtWidgets import QTabWidget, QVBoxLayout, QWidget

from ..core.run.layout import BUILDINGS
from .align.panel import AlignPanel
from .common import ROLE_PROPERTY, TITLE, tr
from .messages import Messages, Notice
from .models.panel import ModelPanel
from .review.panel import ReviewPanel
from .run_layers import layers_of


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(TITLE, iface.mainWindow())
        self.setObjectName("footprintAlignerDock")
        self._iface = iface
        content = QWidget()
        self.notice = Notice(content)
        self._messages = messages = Messages(iface, self.notice)
        self.align = AlignPanel(iface, messages)
        self.review = ReviewPanel(iface, messages)
        self.model = ModelPanel(self.align.form, messages)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.align, tr("Align"))
        self.tabs.addTab(self.review, tr("Review"))
        self.tabs.addTab(self.model, tr("3D"))
        layout = QVBoxLayout(content)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.notice)
        self.setWidget(content)

        self.align.job.runAdded.connect(self._review_new)
        self.align.job.carrying.connect(self.review.setDisabled)
        self.review.runOpened.connect(self._follow_review)
        for signal, slot in self._project_signals():
            signal.connect(slot)
        self._recall()

    def resume(self) -> None:
        """Go on with the run that was last used, at the first group that is left."""
        self.tabs.setCurrentWidget(self.review)
        self.review.resume()

    def shut_down(self) -> None:
        for signal, slot in self._project_signals():
            signal.disconnect(slot)
        self._remember()
        self.align.form.widgets.remember()
        self.align.task_bar.shut_down()
        self.review.shut_down()
        self.model.task_bar.shut_down()

    def _project_signals(self) -> list[tuple[Any, Any]]:
        project = QgsProject.instance()
        return [
            (project.writeProject, self._remember),
            (project.cleared, self._recall),
            (self._iface.projectRead, self._recall),
        ]

    def _remember(self, *_: object) -> None:
        for part in (self.align.form, self.review.runs, self.model):
            part.remember()

    def _recall(self) -> None:
        self._messages.clear()
        run = self.review.runs.last_used()
        self.align.form.recall(run)
        self.model.recall(run)

    def _review_new(self, path: Path) -> None:
        self.review.open(path)
        self.model.footprints.setLayer(layers_of(QgsProject.instance(), path).get(BUILDINGS))
        self.tabs.setCurrentWidget(self.review)

    def _follow_review(self, path: Path) -> None:
        """Models are of the run under review, unless the user has chosen a layer of their own."""
        self.align.job.last_reviewed = path
        modelled = self.model.footprints.currentLayer()
        if modelled is None or modelled.customProperty(ROLE_PROPERTY):
            self.model.footprints.setLayer(layers_of(QgsProject.instance(), path).get(BUILDINGS))
