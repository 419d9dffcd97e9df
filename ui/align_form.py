"""The widgets that describe a run."""

from __future__ import annotations

from qgis.core import QgsSettings
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsFileWidget, QgsMapLayerComboBox, QgsRasterBandComboBox
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QVBoxLayout, QWidget

from .common import PLUGIN_ID, tr
from .compat import LayerFilter
from .setting_widgets import SettingWidgets


class AlignForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.dsm = _layer_box(LayerFilter.RasterLayer, tr("A surface model: heights that include the roofs."))
        self.band = _narrow(QgsRasterBandComboBox())
        self.all_tiles = QCheckBox(tr("With its other tiles in the project"))
        self.footprints = _layer_box(
            LayerFilter.PolygonLayer, tr("The building outlines to move, in any CRS.")
        )
        self.selected_only = QCheckBox(tr("Selected features only"))
        self.output = QgsFileWidget()
        self.output.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.output.setFilter(tr("GeoPackage (*.gpkg)"))
        self.output.setConfirmOverwrite(False)  # asked at Run, and only if something would be lost
        self.output.lineEdit().setPlaceholderText(tr("[New file in your profile]"))
        self.advanced = QgsCollapsibleGroupBoxBasic(tr("Advanced"))

        form = QFormLayout()
        form.addRow(tr("DSM"), self.dsm)
        form.addRow(tr("Band"), self.band)
        form.addRow("", self.all_tiles)
        form.addRow(tr("Footprints"), self.footprints)
        form.addRow("", self.selected_only)
        self.widgets = SettingWidgets(form, QFormLayout(self.advanced))
        form.addRow(tr("Output"), self.output)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(form)
        layout.addWidget(self.advanced)
        layout.addStretch()
        self.advanced.setCollapsed(True)

        self.dsm.layerChanged.connect(self.band.setLayer)
        self.band.setLayer(self.dsm.currentLayer())
        self._recall()

    def remember(self) -> None:
        self.widgets.remember()
        store = QgsSettings()
        store.setValue(f"{PLUGIN_ID}/output", self.output.filePath())
        store.setValue(f"{PLUGIN_ID}/band", self.band.currentBand())
        for key, box in self._layer_boxes().items():
            if box.currentLayer() is not None:
                store.setValue(f"{PLUGIN_ID}/{key}", box.currentLayer().id())

    def _recall(self) -> None:
        store = QgsSettings()
        self.output.setFilePath(store.value(f"{PLUGIN_ID}/output", ""))
        for key, box in self._layer_boxes().items():
            for position in range(box.count()):
                if box.layer(position) is not None and box.layer(position).id() == store.value(
                    f"{PLUGIN_ID}/{key}"
                ):
                    box.setCurrentIndex(position)
        if 1 <= (band := store.value(f"{PLUGIN_ID}/band", 1, int)) <= self.band.count():
            self.band.setBand(band)

    def _layer_boxes(self) -> dict[str, QgsMapLayerComboBox]:
        return {"dsm": self.dsm, "footprints": self.footprints}


def _layer_box(layers: object, tip: str) -> QgsMapLayerComboBox:
    box = _narrow(QgsMapLayerComboBox())
    box.setFilters(layers)
    box.setToolTip(tip)
    return box


def _narrow(box: QComboBox) -> QComboBox:
    """Keep a long name from widening the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(10)
    return box
