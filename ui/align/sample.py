"""Putting the simulated town on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer

from ...core.sample.town import simulate_town, town_files, write_town
from .. import styles
from ..common import profile_folder, tr
from ..layers.outputs import add_on_top


def load_sample(iface: Any) -> tuple[QgsRasterLayer, QgsVectorLayer]:
    folder = profile_folder("sample")
    files = town_files(folder)
    if not files.footprints.exists():  # written last
        write_town(simulate_town(), folder)
    dsm = QgsRasterLayer(str(files.dsm), tr("Simulated DSM"))
    footprints = QgsVectorLayer(str(files.footprints), tr("Simulated footprints"), "ogr")
    footprints.setRenderer(styles.originals())
    for layer in (dsm, footprints):
        add_on_top(QgsProject.instance(), layer)
    iface.setActiveLayer(dsm)
    iface.zoomToActiveLayer()
    return dsm, footprints
