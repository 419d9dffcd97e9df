"""Opening the chosen group in JOSM, through its remote control."""

from __future__ import annotations

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QObject, QUrl
from qgis.PyQt.QtNetwork import QNetworkAccessManager, QNetworkProxy, QNetworkReply, QNetworkRequest
from qgis.PyQt.QtWidgets import QLineEdit, QWidget

from ...core.data.pose import Pose
from ...core.export.josm_link import DEFAULT_ADDRESS, checked_address, load_and_zoom
from ..common import PLUGIN_ID, tr
from ..messages import Messages
from .dialogs import FormDialog
from .session import Session

ADDRESS_SETTING = f"{PLUGIN_ID}/josm_address"


class Josm(QObject):
    def __init__(self, parent: QWidget, messages: Messages) -> None:
        super().__init__(parent)
        self._messages = messages
        self._network = QNetworkAccessManager(self)
        self._network.setProxy(QNetworkProxy(QNetworkProxy.ProxyType.NoProxy))  # JOSM is on this side of any
        self._network.finished.connect(self._report)

    @property
    def address(self) -> str:
        return QgsSettings().value(ADDRESS_SETTING, DEFAULT_ADDRESS)

    def open(self, session: Session) -> None:
        _, subject = session.current()
        url = load_and_zoom(self.address, session.review.file, subject.bounds(Pose()), subject.members)
        self._network.get(QNetworkRequest(QUrl(url)))

    def ask_address(self) -> None:
        box = QLineEdit(self.address)
        note = tr("Turn on Remote Control in JOSM's preferences. It usually listens at {}.")
        rows: list[tuple[str, QWidget]] = [(tr("Address"), box)]
        dialog = FormDialog(self.parent(), tr("JOSM's address"), rows, note.format(DEFAULT_ADDRESS))
        if dialog.exec():
            QgsSettings().setValue(ADDRESS_SETTING, checked_address(box.text()))

    def _report(self, reply: QNetworkReply) -> None:
        reply.deleteLater()
        status = reply.attribute(QNetworkRequest.Attribute.HttpStatusCodeAttribute)
        if reply.error() == QNetworkReply.NetworkError.NoError:
            self._messages.success(tr("JOSM is loading the group's surroundings."))
        elif status:
            text = tr("JOSM refused (status {}). Allow loading data in its Remote Control preferences.")
            self._messages.error(text.format(status))
        else:
            text = tr(
                "JOSM does not answer at {}. Start it and turn on Remote Control in its preferences, "
                "or change More > JOSM's address."
            )
            self._messages.error(text.format(self.address))
