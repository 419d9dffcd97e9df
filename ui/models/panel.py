"""The last step: 3D models."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import pyqtSlot
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from ...core.choices import LODS, ROOF_METHODS, ROOFS_HELP
from ...core.data.result import SURE
from ...core.execution.progress import Progress
from ...core.formats import (
    MODEL_FORMATS,
    file_filter,
)
from ...core.io.atomic import Draft, check_destination
from ...core.models.model import ModelSummary, Recipe
from ...core.models.pipeline import model_to_files
from ...core.review.reviewed import files_behind, with_decisions
from ...core.run.layout import BUILDINGS
from ..align.form import AlignForm
from ..common import tr
from ..layers.outputs import is_on_map, publish_over_layers
from ..layers.raster import LayerRaster
from ..layers.vector import Snapshot
from ..messages import Messages
from ..numbers import percent
from ..pickers import FootprintsBox, OutputPicker, new_file, raster_box
from ..project_memory import recall_layer, recalled, remember, remember_layer
from ..questions import confirmed
from ..run_layers import layers_of
from ..task_bar import TaskBar
from .layer import add_models, model_layers
from .view import open_3d_view


class ModelPanel(QWidget):
    def __init__(self, rasters: AlignForm, messages: Messages) -> None:
        super().__init__()
        self._rasters = rasters
        self._messages = messages
        self.footprints = FootprintsBox(
            tr("Any footprints, or a run's proposed footprints with your decisions."), takes_runs=True
        )
        self.confident = QCheckBox(tr("Also move confident pending ones"))
        self.confident.setToolTip(
            tr("Of a run: each building that is at least {} sure.").format(percent(SURE))
        )
        self.confident.setChecked(True)
        self.terrain = raster_box(
            tr("Optional: the ground's heights. Otherwise they are taken from the DSM.")
        )
        self.lod = QComboBox()
        self.roofs = QComboBox()
        for text, lod in zip((tr("LoD1: prisms"), tr("LoD2: fitted roofs"), tr("The DSM, textured")), LODS):
            self.lod.addItem(text, lod)
        self.lod.setCurrentIndex(LODS.index(Recipe().lod))
        self.roofs.addItems(ROOF_METHODS)
        self.roofs.setToolTip(tr(ROOFS_HELP))
        self.output = OutputPicker(file_filter(MODEL_FORMATS))
        self.build_button = QPushButton(tr("Build models"))
        self.task_bar = TaskBar(messages)
        self.view_button = QPushButton(tr("Open the 3D view"))
        hint = QLabel(tr("Uses the DSM and orthophoto of the Align tab."))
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
        layout.addWidget(self.view_button)

        self.lod.currentIndexChanged.connect(lambda: self.roofs.setEnabled(self.lod.currentData() == "2"))
        self.task_bar.busyChanged.connect(self.build_button.setHidden)
        self.footprints.layerChanged.connect(lambda layer: self.build_button.setEnabled(layer is not None))
        self.build_button.setEnabled(self.footprints.currentLayer() is not None)
        self.build_button.clicked.connect(self._build)
        self.view_button.clicked.connect(self._open_view)
        QgsProject.instance().layersAdded.connect(self._follow_layers)
        QgsProject.instance().layersRemoved.connect(self._follow_layers)
        self._follow_layers()

    def remember(self) -> None:
        """In the project."""
        remember("models/output", self.output.filePath())
        remember_layer("models/footprints", self.footprints)
        remember_layer("models/terrain", self.terrain)

    def recall(self, run: Path | None) -> None:
        buildings = layers_of(QgsProject.instance(), run).get(BUILDINGS) if run else None
        recall_layer("models/footprints", self.footprints, buildings)
        recall_layer("models/terrain", self.terrain)
        self.output.setFilePath(recalled("models/output") or "")

    @pyqtSlot()
    def _follow_layers(self) -> None:
        self.view_button.setEnabled(bool(model_layers(QgsProject.instance())))

    def _open_view(self) -> None:
        with self._messages.errors_shown():
            open_3d_view()

    def _build(self) -> None:
        with self._messages.errors_shown():
            self._start()

    def _start(self) -> None:
        snapshot = Snapshot.of_layer(self.footprints.currentLayer())
        terrain = self.terrain.currentLayer()
        rasters = replace(self._rasters.rasters(self.footprints.currentLayer(), terrain), probability=None)
        ground = terrain and LayerRaster(terrain)
        unit = self._rasters.widgets.settings().height_unit
        out = self.output.path("models", tr("Models"))
        inputs = [*files_behind(snapshot.source), *rasters.files, *(ground.info.files if ground else ())]
        check_destination(out, inputs, is_released=is_on_map(out))
        if out.exists() and not confirmed(self, tr("{} exists.\n\nReplace it?").format(out), is_final=True):
            return
        shown = out if out.suffix.lower() == ".gpkg" else new_file("models", out.stem)  # QGIS reads no other
        recipe = Recipe(self.lod.currentData(), self.roofs.currentText())
        above = SURE if self.confident.isChecked() else None

        def work(progress: Progress) -> tuple[Draft, ModelSummary]:
            table = with_decisions(snapshot.read(progress), above)
            with Draft(shown) as draft:
                outs = [draft.path] if out == shown else [out, draft.path]
                summary = model_to_files(table, rasters, outs, recipe, progress, ground, unit, overwrite=True)
                return draft, summary

        self.task_bar.start(tr("Building models"), work, lambda result: self._show(*result))

    def _show(self, draft: Draft, summary: ModelSummary) -> None:
        publish_over_layers(draft)
        add_models(QgsProject.instance(), draft.destination)
        self._messages.report(summary)
