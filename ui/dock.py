"""The dock."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsDockWidget

from .align_panel import AlignPanel
from .common import TITLE
from .messages import Messages


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(TITLE, iface.mainWindow())
        self.setObjectName("footprintAlignerDock")
        self.align = AlignPanel(iface, Messages(iface))
        self.setWidget(self.align)

    def shut_down(self) -> None:
        self.align.shut_down()
