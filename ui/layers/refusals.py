"""Why a map server gave no picture."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from qgis.core import QgsNetworkAccessManager, QgsNetworkReplyContent
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtNetwork import QNetworkRequest

from ...core.errors import ServiceRefused

DENIED = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
FINAL = (*DENIED, HTTPStatus.TOO_MANY_REQUESTS)  # asking on would only make it worse
NO_ANSWER = 0  # in place of a status


def status_of(reply: QgsNetworkReplyContent) -> int:
    return reply.attribute(QNetworkRequest.Attribute.HttpStatusCodeAttribute) or NO_ANSWER


@contextmanager
def failures() -> Iterator[list[int]]:
    """The status of each request of this thread that brings no picture. QGIS's provider does not tell."""
    found = []

    def note(reply: QgsNetworkReplyContent) -> None:
        is_text = bytes(reply.rawHeader(b"Content-Type")).startswith((b"text/", b"application/vnd.ogc"))
        has_failed = status_of(reply) != HTTPStatus.NOT_FOUND if reply.error() else is_text
        if has_failed:
            found.append(status_of(reply))

    finished = QgsNetworkAccessManager.instance().finished[QgsNetworkReplyContent]
    finished.connect(note, Qt.ConnectionType.DirectConnection)
    try:
        yield found
    finally:
        finished.disconnect(note)


def refusal(name: str, status: int) -> ServiceRefused:
    """It never quotes the address, which may hold a key."""
    if status in DENIED:
        advice = "Check the layer's key or login, and that its terms allow this use."
        return ServiceRefused(name, f"it denies access (HTTP {status:d})", advice)
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        advice = "Wait, and then take a smaller area, or use a downloaded photo."
        return ServiceRefused(name, f"it has had too many requests (HTTP {status:d})", advice)
    reasons = {NO_ANSWER: "it does not answer", HTTPStatus.OK: "it sends something else"}
    reason = reasons.get(status, f"it answers HTTP {status:d}")
    return ServiceRefused(name, reason, "Check that the layer draws on the map, and try again.")
