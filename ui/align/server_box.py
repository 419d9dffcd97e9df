"""The Overpass server's address, which QGIS's settings keep."""

from __future__ import annotations

from qgis.core import QgsSettings
from qgis.PyQt.QtWidgets import QLineEdit

from ...core.choices import DEFAULT_SERVER
from ..common import PLUGIN_ID, tr

SERVER_SETTING = f"{PLUGIN_ID}/overpass"


class ServerBox(QLineEdit):
    def __init__(self) -> None:
        super().__init__(QgsSettings().value(SERVER_SETTING, ""))
        self.setPlaceholderText(DEFAULT_SERVER)
        self.setToolTip(tr("Where OpenStreetMap's buildings are downloaded from."))
        self.textChanged.connect(lambda text: QgsSettings().setValue(SERVER_SETTING, text))

    @property
    def address(self) -> str:
        return self.text().strip() or DEFAULT_SERVER
