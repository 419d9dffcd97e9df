"""The last step: 3D models."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from ...core.data.result import SURE
from ...core.errors import AlignerError
from ...core.io.atomic import check_destination
from ...core.models.formats.registry import FORMATS
from ...core.models.model import LODS, ROOF_METHODS, ROOFS_HELP, ModelSummary, Recipe
from ...core.models.pipeline import model_to_files
from ...core.progress import Progress
from ...core.review.reviewed import with_decisions
from ..align.form import AlignForm
from ..common import tr
from ..layers.raster import LayerRaster
from ..layers.vector import Snapshot
from ..messages import Messages
from ..pickers import OutputPicker, new_file, polygon_box, raster_box
from ..questions import confirmed
from ..task_bar import TaskBar
from .layer import add_models, remove_models

FILE_FILTER = ";;".join(f"{name} (*{suffix})" for suffix, (name, _) in FORMATS.items())


class ModelPanel(QWidget):
    def __init__(self, rasters: AlignForm, messages: Messages) -> None:
        super().__init__()
        self._rasters, self._messages = rasters, messages
        self.footprints = polygon_box(
            tr("Any footprints, or a run's proposed footprints with your decisions.")
        )
        self.confident = QCheckBox(tr("Also move confident pending ones"))
        self.confident.setToolTip(tr("Of a run: those whose confidence is at least {:.0%}.").format(SURE))
        self.confident.setChecked(True)
        self.terrain = raster_box(
            tr("Optional: the ground's heights. Otherwise they are taken from the DSM.")
        )
        self.lod, self.roofs = QComboBox(), QComboBox()
        for text, lod in zip((tr("LoD1: prisms"), tr("LoD2: fitted roofs"), tr("The DSM, textured")), LODS):
            self.lod.addItem(text, lod)
        self.lod.setCurrentIndex(LODS.index(Recipe().lod))
        self.roofs.addItems(ROOF_METHODS)
        self.roofs.setToolTip(tr(ROOFS_HELP))
        self.output = OutputPicker(FILE_FILTER)
        self.build_button, self.task_bar = QPushButton(tr("Build models")), TaskBar(messages)
        hint = QLabel(
            tr("Uses the DSM and orthophoto of the Align tab. See the result with View > New 3D Map View.")
        )
        hint.setWordWrap(True)

        form = QFormLayout()
        form.addRow(tr("Footprints"), self.footprints)
        form.addRow("", self.confident)
        form.addRow(tr("Terrain model"), self.terrain)
        form.addRow(tr("Detail"), self.lod)
        form.addRow(tr("Roofs"), self.roofs)
        form.addRow(tr("Output"), self.output)
        layout = QVBoxLayout(self)
        layout.addLayout(form)
        layout.addWidget(hint)
        layout.addStretch()
        layout.addWidget(self.task_bar)
        layout.addWidget(self.build_button)

        self.lod.currentIndexChanged.connect(lambda: self.roofs.setEnabled(self.lod.currentData() == "2"))
        self.task_bar.busyChanged.connect(self.build_button.setHidden)
        self.footprints.layerChanged.connect(lambda layer: self.build_button.setEnabled(layer is not None))
        self.build_button.setEnabled(self.footprints.currentLayer() is not None)
        self.build_button.clicked.connect(self._build)

    def _build(self) -> None:
        try:
            snapshot = Snapshot.of_layer(self.footprints.currentLayer())
            rasters = replace(self._rasters.rasters(), probability=None)
            terrain, unit = self.terrain.currentLayer(), self._rasters.widgets.settings().height_unit
            ground, out = terrain and LayerRaster(terrain), self.output.path("models", tr("Models"))
            check_destination(out, [snapshot.source, *rasters.files])
        except AlignerError as error:
            self._messages.error(str(error))
            return
        if out.exists() and not confirmed(self, tr("{} exists.\n\nReplace it?").format(out), is_final=True):
            return
        shown = out if out.suffix.lower() == ".gpkg" else new_file("models", out.stem)  # QGIS reads no other
        recipe = Recipe(self.lod.currentData(), self.roofs.currentText())
        above = SURE if self.confident.isChecked() else None
        remove_models(QgsProject.instance(), shown)

        def work(progress: Progress) -> ModelSummary:
            table = with_decisions(snapshot.read(progress), above)
            return model_to_files(
                table, rasters, list({out, shown}), recipe, progress, ground, unit, overwrite=True
            )

        self.task_bar.start(tr("Building models"), work, lambda summary: self._show(shown, summary))

    def _show(self, path: Path, summary: ModelSummary) -> None:
        add_models(QgsProject.instance(), path)
        (self._messages.warning if summary.warnings else self._messages.success)(str(summary))
