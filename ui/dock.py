"""The dock: one tab for each step of the job."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtWidgets import QTabWidget

from ..core.run.layout import BUILDINGS
from .align.panel import AlignPanel
from .common import TITLE, tr
from .messages import Messages
from .models.panel import ModelPanel
from .review.panel import ReviewPanel
from .run_layers import layers_of


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(TITLE, iface.mainWindow())
        self.setObjectName("footprintAlignerDock")
        messages = Messages(iface)
        self.align, self.review = AlignPanel(iface, messages), ReviewPanel(iface, messages)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.align, tr("Align"))
        self.tabs.addTab(self.review, tr("Review"))
        self.model = ModelPanel(self.align.form, messages)
        self.tabs.addTab(self.model, tr("3D"))
        self.setWidget(self.tabs)
        self.align.runAdded.connect(self._review_new)

    def resume(self) -> None:
        """Go on with the project's topmost run, at the first group that is left."""
        self.tabs.setCurrentWidget(self.review)
        self.review.resume()

    def shut_down(self) -> None:
        self.align.shut_down()
        self.review.shut_down()
        self.model.task_bar.shut_down()

    def _review_new(self, path: Path) -> None:
        self.review.open(path)
        self.model.footprints.setLayer(layers_of(QgsProject.instance(), path).get(BUILDINGS))
        self.tabs.setCurrentWidget(self.review)
