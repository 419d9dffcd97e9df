"""A building probability on the map."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject, QgsRasterLayer

from .. import styles
from ..common import PROBABILITY_PROPERTY, tr
from .outputs import add_on_top, remove_layers_of


def add_probability(project: QgsProject, path: Path) -> None:
    remove_layers_of(project, path)
    layer = QgsRasterLayer(str(path), tr("Building probability"))
    layer.setRenderer(styles.probability(layer))
    layer.setCustomProperty(PROBABILITY_PROPERTY, True)
    add_on_top(project, layer)
