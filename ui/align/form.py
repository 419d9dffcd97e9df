"""The widgets that describe a run."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsSettings
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMapLayerComboBox, QgsRasterBandComboBox
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QVBoxLayout, QWidget

from ...core.data.scene import Rasters
from ..common import PLUGIN_ID, tr
from ..layers.raster import LayerRaster, photo_bands, tiles_beside, with_tiles
from ..pickers import OutputPicker, narrow, polygon_box, raster_box
from .setting_widgets import SettingWidgets


class AlignForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.dsm = raster_box(tr("A surface model: heights that include the roofs."))
        self.ortho = raster_box(tr("An aerial or satellite picture: a file, WMS or XYZ."))
        self.probability = raster_box(tr("Weights the published method's colour term."))
        self.band = narrow(QgsRasterBandComboBox())
        self.all_tiles = QCheckBox(tr("With their other tiles"))
        self.footprints = polygon_box(tr("The building outlines to move, in any CRS."))
        self.selected_only = QCheckBox(tr("Selected features only"))
        self.output = OutputPicker(tr("GeoPackage (*.gpkg)"))
        self.advanced = QgsCollapsibleGroupBoxBasic(tr("Advanced"))

        form = QFormLayout()
        form.addRow(tr("DSM"), self.dsm)
        form.addRow(tr("Band"), self.band)
        form.addRow(tr("Orthophoto"), self.ortho)
        form.addRow("", self.all_tiles)
        form.addRow(tr("Footprints"), self.footprints)
        form.addRow("", self.selected_only)
        advanced = QFormLayout(self.advanced)
        self.widgets = SettingWidgets(form, advanced)
        advanced.addRow(tr("Building probability"), self.probability)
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
        QgsProject.instance().layersAdded.connect(self._suggest)
        self._suggest(QgsProject.instance().mapLayers().values())

    def rasters(self) -> Rasters:
        """Copies, for use off the main thread."""
        dsm, ortho, probability = (box.currentLayer() for box in (self.dsm, self.ortho, self.probability))
        dsm_tiles, ortho_tiles = (
            tiles_beside(each) if each and self.all_tiles.isChecked() else [] for each in (dsm, ortho)
        )
        return Rasters(
            dsm and with_tiles(dsm, self.band.currentBand(), dsm_tiles),
            photo_bands(ortho, self.footprints.currentLayer(), ortho_tiles) if ortho else [],
            probability and LayerRaster(probability),
        )

    def _suggest(self, layers: Iterable[QgsMapLayer]) -> None:
        """While no raster is chosen, take a new one for what it looks like. A base map is never assumed."""
        for layer in layers:
            is_free = self.dsm.currentLayer() is None and self.ortho.currentLayer() is None
            if is_free and isinstance(layer, QgsRasterLayer) and layer.isValid() and layer.width():
                (self.dsm if layer.bandCount() < 3 else self.ortho).setLayer(layer)

    def remember(self) -> None:
        self.widgets.remember()
        store = QgsSettings()
        store.setValue(f"{PLUGIN_ID}/output", self.output.filePath())
        store.setValue(f"{PLUGIN_ID}/band", self.band.currentBand())
        for key, box in self._layer_boxes().items():
            store.setValue(
                f"{PLUGIN_ID}/{key}", "" if box.currentLayer() is None else box.currentLayer().id()
            )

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
        return {"dsm": self.dsm, "ortho": self.ortho, "footprints": self.footprints}
