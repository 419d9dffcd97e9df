"""What the dock keeps in the project: layers and paths belong to one project, and must not reach the next."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsMapLayerComboBox

from .common import PLUGIN_ID


def recalled(key: str) -> str | None:
    value, is_there = QgsProject.instance().readEntry(PLUGIN_ID, key)
    return value if is_there else None


def remember(key: str, value: str) -> None:
    if value != (recalled(key) or ""):  # writing marks the project as changed
        QgsProject.instance().writeEntry(PLUGIN_ID, key, value)


def remember_layer(key: str, box: QgsMapLayerComboBox) -> None:
    remember(key, "none" if box.currentLayer() is None else box.currentLayer().id())


def recall_layer(key: str, box: QgsMapLayerComboBox, otherwise: Any = None) -> None:
    """`otherwise` is for a project that does not say."""
    layer_id = recalled(key)
    layer = otherwise if layer_id is None else QgsProject.instance().mapLayer(layer_id)
    if layer is not None or (layer_id and box.allowEmptyLayer()):
        box.setLayer(layer)
