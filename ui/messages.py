"""Messages in QGIS's message bar."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import Qgis
from qgis.PyQt import sip

from .common import TITLE

SECONDS_SHOWN = 20


class Messages:
    """Shows one message at a time. The bar renders HTML, and messages quote users' names."""

    def __init__(self, iface: Any) -> None:
        self._bar = iface.messageBar()
        self._shown: Any = None

    def success(self, text: str) -> None:
        self._show(text, Qgis.MessageLevel.Success, SECONDS_SHOWN)

    def info(self, text: str) -> None:
        self._show(text, Qgis.MessageLevel.Info, SECONDS_SHOWN)

    def warning(self, text: str) -> None:
        self._show(text, Qgis.MessageLevel.Warning, 0)

    def error(self, text: str) -> None:
        self._show(text, Qgis.MessageLevel.Critical, 0)

    def clear(self) -> None:
        if self._shown is not None and not sip.isdeleted(self._shown) and self._shown in self._bar.items():
            self._bar.popWidget(self._shown)
        self._shown = None

    def _show(self, text: str, level: Qgis.MessageLevel, seconds: int) -> None:
        self.clear()
        self._bar.pushMessage(TITLE, html.escape(text, quote=False), level, seconds)
        self._shown = self._bar.currentItem()
