"""Putting a file that we wrote on the map, and in the place of one that is there."""

from __future__ import annotations

import time
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop

from ...core.io.atomic import Draft, is_in_use
from .facts import file_of

RELEASE_S = 3.0  # for a drawing that is under way to stop
POLL_S = 0.02  # between tries


def add_on_top(project: QgsProject, layer: QgsMapLayer) -> None:
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)


def is_on_map(path: Path) -> bool:
    return bool(_layers_of(QgsProject.instance(), path))


def remove_layers_of(project: QgsProject, path: Path) -> None:
    project.removeMapLayers(_layers_of(project, path))


def publish_over_layers(draft: Draft, *beside: Path) -> None:
    """Windows cannot replace an open file, and QGIS closes one only some time after its layers have gone."""
    paths = [draft.destination, *beside]
    for path in paths:
        remove_layers_of(QgsProject.instance(), path)
    deadline = time.monotonic() + RELEASE_S
    while any(map(is_in_use, paths)) and time.monotonic() < deadline:
        QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(POLL_S)
    draft.publish()


def _layers_of(project: QgsProject, path: Path) -> list[str]:
    return [
        key for key, layer in project.mapLayers().items() if Path(file_of(layer)).resolve() == path.resolve()
    ]
