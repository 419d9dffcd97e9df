"""Carrying a review's correction to another layer of the project, whose copy then goes on the map."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import QWidget

from ...core.execution.progress import Progress
from ...core.export.carry.pipeline import CarrySummary
from ...core.formats import (
    RASTER_FORMATS,
    VECTOR_FORMATS,
    file_filter,
)
from ...core.io.atomic import Draft, check_destination
from ...core.review.outcome import Outcome
from ...core.review.review import Review
from ..common import ROLE_PROPERTY, tr
from ..compat import LayerFilter
from ..layers.carried import carrier_of
from ..layers.facts import file_of
from ..layers.outputs import add_on_top, is_on_map, publish_over_layers
from ..messages import Messages
from ..pickers import OutputPicker, narrow
from ..questions import may_replace
from ..task_bar import TaskBar
from .dialogs import AlsoConfident, FormDialog
from .session import Session


class CarryDialog(FormDialog):
    def __init__(self, parent: QWidget, review: Review) -> None:
        self.layer = narrow(QgsMapLayerComboBox())
        self.layer.setFilters(LayerFilter.HasGeometry | LayerFilter.RasterLayer)
        layers = QgsProject.instance().mapLayers().values()
        self.layer.setExceptedLayerList([each for each in layers if each.customProperty(ROLE_PROPERTY)])
        self.file = OutputPicker("")
        self.also = AlsoConfident(review)
        rows = [(tr("Layer"), self.layer), (tr("Its copy"), self.file), ("", self.also)]
        super().__init__(parent, tr("Carry the correction"), rows)
        self.layer.layerChanged.connect(self._follow_layer)
        self._follow_layer(self.layer.currentLayer())

    @property
    def path(self) -> Path:
        layer = self.layer.currentLayer()
        suffix = ".tif" if isinstance(layer, QgsRasterLayer) else ".gpkg"
        return self.file.path("carried", layer.name(), suffix)

    def _follow_layer(self, layer: QgsMapLayer | None) -> None:
        is_raster = isinstance(layer, QgsRasterLayer)
        formats = RASTER_FORMATS if is_raster else VECTOR_FORMATS
        self.file.setFilter(file_filter(formats))
        self.ok.setEnabled(layer is not None)
        self.say(
            tr("The raster moves onto the footprints as they were drawn. Choose this if they were right.")
            if is_raster
            else tr("The layer moves as the accepted buildings did, and smoothly between them.")
        )


def carry_layer(parent: QWidget, session: Session, tasks: TaskBar, messages: Messages) -> None:
    file = session.review.file
    dialog = CarryDialog(parent, session.review)
    if not dialog.exec():
        return
    layer = dialog.layer.currentLayer()
    out = dialog.path
    check_destination(out, [*file.inputs, file_of(layer)], is_released=is_on_map(out))
    if not may_replace(parent, out):
        return
    carry = carrier_of(layer)
    state = session.review.state.copy()
    accept_above = dialog.also.accept_above
    name = tr("{} carried").format(layer.name())
    renderer = layer.renderer().clone() if layer.renderer() else None
    kind = type(layer)

    def work(progress: Progress) -> tuple[Draft, CarrySummary]:
        with Draft(out) as draft:
            return draft, carry(Outcome.of(file, state, accept_above), draft.path, progress, False)

    def show(draft: Draft, summary: CarrySummary) -> None:
        publish_over_layers(draft)
        if out.suffix.lower() != ".points":
            copy = (QgsRasterLayer if kind is QgsRasterLayer else QgsVectorLayer)(str(out), name)
            if renderer:
                copy.setRenderer(renderer)
            add_on_top(QgsProject.instance(), copy)
            session.table.select([])  # the backdrop would cover it
        messages.report(summary, before=tr("Wrote {}.").format(out.name))

    tasks.start(tr("Carrying the correction"), work, lambda result: show(*result))
