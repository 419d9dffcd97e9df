"""The widgets that describe a run."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsRasterBandComboBox
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QVBoxLayout, QWidget

from ...core.data.raster import RasterSource
from ...core.errors import AlignerError
from ...core.rasters.scene import Rasters
from ...core.run.file import RunFile
from ..common import PROBABILITY_PROPERTY, tr
from ..layers.raster import LayerRaster, heights_of, photo_bands, terrain_of, tiles_beside
from ..layers.routes import drawn_routes
from ..layers.sources import footprints_of, raster_of
from ..pickers import FootprintsBox, OutputPicker, narrow, raster_box
from ..project_memory import recall_layer, recalled, remember, remember_layer
from ..widgets import row, tool_button
from .server_box import ServerBox
from .setting_widgets import SettingWidgets


class AlignForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.dsm = raster_box(tr("A surface model: heights that include the roofs."))
        self.ortho = raster_box(tr("An aerial or satellite picture: a file, WMS or XYZ."))
        self.probability = raster_box(tr("Weights the published method's colour term."))
        self.band = narrow(QgsRasterBandComboBox())
        self.all_tiles = QCheckBox(tr("With their other tiles"))
        self.footprints = FootprintsBox(tr("The building outlines to move, in any CRS."))
        self.cloud_button = tool_button("mIconPointCloudLayer.svg", tr("Grid LAS or LAZ files into a DSM…"))
        self.download_button = tool_button(
            "downloading_svg.svg", tr("Download OpenStreetMap's buildings for the raster")
        )
        self.server = ServerBox()
        self.selected_only = QCheckBox(tr("Selected features only"))
        self.output = OutputPicker(tr("GeoPackage (*.gpkg)"))
        self.advanced = QgsCollapsibleGroupBoxBasic(tr("Advanced"))

        form = QFormLayout()
        form.addRow(tr("DSM"), row(self.dsm, self.cloud_button, stretch=0))
        form.addRow(tr("Band"), self.band)
        form.addRow(tr("Orthophoto"), self.ortho)
        form.addRow("", self.all_tiles)
        form.addRow(tr("Footprints"), row(self.footprints, self.download_button, stretch=0))
        form.addRow("", self.selected_only)
        advanced = QFormLayout(self.advanced)
        self.widgets = SettingWidgets(form, advanced)
        advanced.addRow(tr("Building probability"), self.probability)
        advanced.addRow(tr("Overpass server"), self.server)
        form.addRow(tr("Output"), self.output)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(form)
        layout.addWidget(self.advanced)
        layout.addStretch()
        self.advanced.setCollapsed(True)

        self.dsm.layerChanged.connect(self.band.setLayer)
        self.band.setLayer(self.dsm.currentLayer())
        QgsProject.instance().layersAdded.connect(self._suggest)

    def rasters(self, footprints: QgsVectorLayer, terrain: QgsRasterLayer | None = None) -> Rasters:
        """Copies, for use off the main thread, and the routes by which QGIS draws these on them."""
        project = QgsProject.instance()
        dsm, ortho, probability = (box.currentLayer() for box in (self.dsm, self.ortho, self.probability))
        dsm_tiles, ortho_tiles = (
            tiles_beside(each) if each and self.all_tiles.isChecked() else [] for each in (dsm, ortho)
        )
        return Rasters(
            dsm and heights_of(dsm, self.band.currentBand(), dsm_tiles),
            photo_bands(ortho, footprints, ortho_tiles) if ortho else [],
            probability and LayerRaster(probability),
            drawn_routes(
                footprints, [dsm, ortho, probability, terrain], project.crs(), project.transformContext()
            ),
            terrain=terrain_of([dsm, *dsm_tiles]) if dsm else None,
        )

    def leading_raster(self) -> RasterSource:
        """The DSM, or else a band of the orthophoto, with any other tiles."""
        layer = self.dsm.currentLayer() or self.ortho.currentLayer()
        return heights_of(layer, 1, tiles_beside(layer) if self.all_tiles.isChecked() else [])

    def _suggest(self, layers: Iterable[QgsMapLayer]) -> None:
        """While no raster is chosen, take a new one for what it looks like. A base map is never assumed."""
        for layer in layers:
            is_file = isinstance(layer, QgsRasterLayer) and layer.isValid() and layer.width()
            is_free = self.dsm.currentLayer() is None and self.ortho.currentLayer() is None
            if is_free and is_file and not layer.customProperty(PROBABILITY_PROPERTY):
                (self.dsm if layer.bandCount() < 3 else self.ortho).setLayer(layer)

    def remember(self) -> None:
        """In the project."""
        remember("align/output", self.output.filePath())
        remember("align/band", str(self.band.currentBand()))
        remember_layer("align/dsm", self.dsm)
        remember_layer("align/ortho", self.ortho)
        remember_layer("align/footprints", self.footprints)

    def recall(self, run: Path | None) -> None:
        """From the project or, where that does not say, from what this run was made of."""
        dsm = ortho = footprints = None
        with suppress(AlignerError):  # the review says so if the run cannot be read
            if run:
                info = RunFile(run).info
                dsm = raster_of(info, "dsm")
                ortho = raster_of(info, "ortho")
                footprints = footprints_of(info)
        recall_layer("align/dsm", self.dsm, dsm)
        recall_layer("align/ortho", self.ortho, ortho)
        recall_layer("align/footprints", self.footprints, footprints)
        self._suggest(QgsProject.instance().mapLayers().values())
        self.output.setFilePath(recalled("align/output") or "")
        if 1 <= (band := int(recalled("align/band") or 1)) <= self.band.count():
            self.band.setBand(band)
