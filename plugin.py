"""What QGIS loads: the toolbar button, the menu entry, the dock and the Processing provider."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction

from .ui import libraries
from .ui.common import ROLE_PROPERTY, TITLE, icon, tr
from .ui.messages import Messages


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.action: Any = None
        self.dock: Any = None
        self._provider: Any = None

    def initProcessing(self) -> None:
        libraries.add_bundled()
        if self._provider is None and not libraries.problem():
            from .ui.processing.provider import Provider

            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.action = QAction(icon(), TITLE, self.iface.mainWindow())
        self.action.setObjectName("footprintAlignerAction")
        self.action.setStatusTip(tr("Move building footprints to where the buildings are."))
        self.action.triggered.connect(self.show_dock)
        self.iface.addToolBarIcon(self.action)
        self.iface.addPluginToVectorMenu(TITLE, self.action)
        self.iface.projectRead.connect(self._resume_review)

    def _resume_review(self) -> None:
        layers = QgsProject.instance().mapLayers().values()
        if not libraries.problem() and any(layer.customProperty(ROLE_PROPERTY) for layer in layers):
            self.show_dock()
            self.dock.resume()

    def show_dock(self) -> None:
        if problem := libraries.problem():
            Messages(self.iface).error(str(problem))
            return
        if self.dock is None:
            from .ui.dock import Dock

            self.dock = Dock(self.iface)
            self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock, [], True)
        self.dock.setUserVisible(True)

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.shut_down()
            self.iface.removeDockWidget(self.dock)
            self.dock.deleteLater()
        if self.action is not None:
            self.iface.projectRead.disconnect(self._resume_review)
            self.iface.removeToolBarIcon(self.action)
            self.iface.removePluginVectorMenu(TITLE, self.action)
            self.action.deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self.action = self.dock = self._provider = None
        libraries.remove_bundled()
