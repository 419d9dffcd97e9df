"""Fetching OpenStreetMap's buildings for the raster, through QGIS's network manager and so its proxy."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsNetworkAccessManager, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QTimer, QUrl
from qgis.PyQt.QtNetwork import QNetworkReply, QNetworkRequest

from ...core.execution.progress import Progress
from ...core.io.download import area_of, download_buildings
from ...core.io.osm.overpass import ATTRIBUTION, NO_ANSWER, SILENCE_S, Area, checked_server
from ...core.maths.geometry import corners_of
from .. import styles
from ..common import tr
from ..layers.facts import crs_wkt
from ..layers.outputs import add_on_top
from ..messages import Messages
from ..pickers import new_file
from ..task_bar import TaskBar
from .form import AlignForm

POLL_MS = 100  # between looks at cancellation
FINE = QNetworkReply.NetworkError.NoError


def download_footprints(form: AlignForm, canvas: Any, tasks: TaskBar, messages: Messages) -> None:
    server = checked_server(form.server.address)
    raster = form.dsm.currentLayer() or form.ortho.currentLayer()
    area = area_of(form.leading_raster().info) if raster.width() else _area_in_view(canvas)
    out = _new_path(raster)

    def work(progress: Progress) -> None:
        download_buildings(area, server, out, progress, partial(_post, progress))

    def show(_: object) -> None:
        layer = QgsVectorLayer(f"{out}|layername=multipolygons", tr("OSM buildings"), "ogr")
        layer.setRenderer(styles.originals())
        metadata = layer.metadata()
        metadata.setRights([ATTRIBUTION])
        layer.setMetadata(metadata)
        add_on_top(QgsProject.instance(), layer)
        form.footprints.setLayer(layer)
        messages.success(tr("Downloaded the buildings to {}. They are {}.").format(out, ATTRIBUTION))

    tasks.start(tr("Downloading buildings"), work, show)


def _area_in_view(canvas: Any) -> Area:
    """For a map service, which has no extent worth the name."""
    view = canvas.extent()
    corners = corners_of((view.xMinimum(), view.yMinimum(), view.xMaximum(), view.yMaximum()))
    return Area.around(np.array(corners), crs_wkt(canvas.mapSettings().destinationCrs()))


def _new_path(raster: QgsRasterLayer) -> Path:
    """Beside a saved project, or else in the profile."""
    path = new_file("downloads", raster.name()).with_suffix(".osm")
    home = QgsProject.instance().homePath()
    return Path(home) / path.name if home else path


def _post(progress: Progress, address: str, body: bytes, headers: Mapping[str, str], path: Path) -> int:
    request = QNetworkRequest(QUrl(address))
    for name, value in headers.items():
        request.setRawHeader(name.encode(), value.encode())
    request.setAttribute(QNetworkRequest.Attribute.RedirectPolicyAttribute, 1)  # follow, but never to http
    reply = QgsNetworkAccessManager.instance().post(request, body)
    for timer in reply.findChildren(QTimer):  # QGIS would give up after a minute of silence
        timer.setInterval(SILENCE_S * 1000)
    loop = QEventLoop()
    poll = QTimer()
    poll.timeout.connect(loop.quit)
    poll.start(POLL_MS)
    try:
        with path.open("wb") as file:
            while not reply.isFinished():
                progress.check()
                loop.exec()
                file.write(bytes(reply.readAll()))
        status = reply.attribute(QNetworkRequest.Attribute.HttpStatusCodeAttribute) or NO_ANSWER
        return status if reply.error() == FINE or status >= 400 else NO_ANSWER
    finally:
        reply.abort()
        reply.deleteLater()
