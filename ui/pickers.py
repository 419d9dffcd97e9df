"""The layer and file pickers that the panels share."""

from __future__ import annotations

import re
from datetime import datetime
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject
from qgis.gui import QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import QComboBox

from ..core.errors import BadSetting
from ..core.run.layout import BUILDINGS
from .common import MODELS_PROPERTY, ROLE_PROPERTY, profile_folder, tr
from .compat import LayerFilter


class FootprintsBox(QgsMapLayerComboBox):
    """Polygon layers, without our own by-products. A run's buildings are offered only where `takes_runs`."""

    def __init__(self, tip: str, takes_runs: bool = False) -> None:
        super().__init__()
        narrow(self)
        self.setFilters(LayerFilter.PolygonLayer)
        self.setToolTip(tip)
        self._offered_roles = [None, BUILDINGS] if takes_runs else [None]
        QgsProject.instance().layersAdded.connect(self._leave_out_ours)
        self._leave_out_ours()

    def _leave_out_ours(self, *_: object) -> None:
        layers = QgsProject.instance().mapLayers().values()
        self.setExceptedLayerList([each for each in layers if not self._is_offered(each)])

    def _is_offered(self, layer: QgsMapLayer) -> bool:
        role = layer.customProperty(ROLE_PROPERTY) or None
        return role in self._offered_roles and not layer.customProperty(MODELS_PROPERTY)


def raster_box(tip: str) -> QgsMapLayerComboBox:
    """It starts empty, and empties when its layer goes, rather than move on to some other raster."""
    box = narrow(QgsMapLayerComboBox())
    box.setToolTip(tip)
    box.setFilters(LayerFilter.RasterLayer)
    box.setAllowEmptyLayer(True, tr("none"))
    box.setLayer(None)
    box.model().rowsAboutToBeRemoved.connect(
        lambda _, first, last: box.setLayer(None) if first <= box.currentIndex() <= last else None
    )
    return box


def narrow(box: QComboBox) -> QComboBox:
    """Keep a long name from widening the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(10)
    return box


class OutputPicker(QgsFileWidget):
    def __init__(self, file_filter: str) -> None:
        super().__init__()
        self.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.setFilter(file_filter)
        self.setConfirmOverwrite(False)  # asked later, and only if something would be lost
        self.lineEdit().setPlaceholderText(tr("[New file in your profile]"))

    def path(self, folder: str, name: str, suffix: str = ".gpkg") -> Path:
        """What is typed or, failing that, a new file in the profile."""
        if not (text := self.filePath().strip()):
            return new_file(folder, name).with_suffix(suffix)
        path = Path(text).expanduser()
        if not path.is_absolute():
            if not QgsProject.instance().homePath():
                raise BadSetting(tr("The output"), f"“{text}”", tr("a full path, or save the project first"))
            path = Path(QgsProject.instance().homePath()) / path
        return path if path.suffix else path.with_suffix(suffix)


def new_file(folder: str, name: str) -> Path:
    stem = re.sub(r"[^\w-]+", " ", name).strip()[:40] or folder
    return profile_folder(folder) / f"{stem} {datetime.now():%Y-%m-%d %H.%M.%S}.gpkg"
