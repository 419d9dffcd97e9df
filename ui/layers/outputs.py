"""Putting a file that we wrote on the map."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject

from .facts import file_of


def add_on_top(project: QgsProject, layer: QgsMapLayer) -> None:
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)


def remove_layers_of(project: QgsProject, path: Path) -> None:
    """This lets go of the file, which Windows cannot replace while it is open."""
    project.removeMapLayers(
        [key for key, layer in project.mapLayers().items() if Path(file_of(layer)) == path]
    )
