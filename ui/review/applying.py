"""Bringing the source layer to the review's present state, as one edit that QGIS can undo."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsFeature,
    QgsFieldConstraints,
    QgsGeometry,
    QgsProject,
    QgsVectorDataProvider,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
)
from qgis.PyQt.QtWidgets import QWidget

from ...core.data import wkb
from ...core.data.proposal import Change, new_building_values
from ...core.data.table import Table
from ...core.errors import AlignerError, CannotExport
from ...core.execution.progress import Progress
from ...core.export.layer_edits import LayerEdits, plan_edits
from ...core.review.outcome import Outcome
from ...core.review.review import Review
from ...core.run.applied import record_applied
from ...core.run.file import RunFile
from ..common import tr
from ..layers.sources import footprints_of
from ..layers.vector import Snapshot, to_wkb
from ..messages import Messages
from ..pickers import FootprintsBox
from ..task_bar import TaskBar
from .dialogs import AlsoConfident, FormDialog
from .session import Session


class _Plan(NamedTuple):
    edits: LayerEdits
    table: Table  # the layer as it was then
    ids: Sequence[int]  # of its rows


class ApplyDialog(FormDialog):
    def __init__(self, parent: QWidget, review: Review) -> None:
        self.layer_box = FootprintsBox(tr("The layer that the run was made from, or a copy of it."))
        self.also = AlsoConfident(review)
        super().__init__(
            parent, tr("Apply to the source layer"), [(tr("Layer"), self.layer_box), ("", self.also)]
        )
        if (source := footprints_of(review.file.info)) is not None:
            self.layer_box.setLayer(source)
        self.ok.setEnabled(self.layer_box.currentLayer() is not None)
        self.also.changed.connect(self._describe)
        self._describe()

    def _describe(self) -> None:
        how = tr(
            "What an earlier Apply moved is put back or moved again, and what you have edited is spared. "
            "This is one edit, which you can undo. Nothing is saved until you save the layer."
        )
        self.say(f"{self.also.what_moves()}\n\n{how}")


def apply_to_source(
    parent: QWidget, iface: Any, session: Session, tasks: TaskBar, messages: Messages
) -> None:
    dialog = ApplyDialog(parent, session.review)
    if not dialog.exec():
        return
    layer = dialog.layer_box.currentLayer()
    can_reshape = layer.dataProvider().capabilities() & QgsVectorDataProvider.Capability.ChangeGeometries
    if layer.readOnly() or not can_reshape:
        raise _refusal(layer)
    has_added = any(
        each.change == Change.NEW and not each.is_pending for each in session.review.groups.values()
    )
    if has_added and layer.subsetString():
        text = tr("“{}” has a filter, which may hide new buildings. Clear the filter, or export to a file.")
        raise CannotExport(text.format(layer.name()))
    layer_id = layer.id()
    file = session.review.file
    state = session.review.state.copy()
    accept_above = dialog.also.accept_above
    snapshot = Snapshot.of_layer(layer)
    automatic = _automatic_fields(layer)

    def work(progress: Progress) -> _Plan:
        table, ids = snapshot.read_with_ids(progress)
        edits = plan_edits(Outcome.of(file, state, accept_above), table, automatic)
        progress.check()
        _record(file, edits)
        return _Plan(edits, table, ids)

    def finish(plan: _Plan) -> None:
        if (layer := QgsProject.instance().mapLayer(layer_id)) is None:
            raise CannotExport(
                tr("“{}” has left the project. Add it, and apply again.").format(snapshot.name)
            )
        if not plan.edits.is_empty:
            _edit(layer, plan)
        session.table.select([])
        _hand_over(iface, layer)
        messages.report(plan.edits, after=tr("Save the layer to keep this.") if layer.isModified() else "")

    tasks.start(tr("Applying the review"), work, finish)


def _automatic_fields(layer: QgsVectorLayer) -> list[str]:
    provider = layer.dataProvider()

    def is_automatic(at: int) -> bool:
        has_default = layer.defaultValueDefinition(at).isValid() or provider.defaultValueClause(at)
        is_unique = layer.fieldConstraints(at) & QgsFieldConstraints.Constraint.ConstraintUnique
        is_virtual = layer.expressionField(at)
        return bool(has_default or is_unique or is_virtual or provider.defaultValue(at))

    return [field.name() for at, field in enumerate(layer.fields()) if is_automatic(at)]


def _record(file: RunFile, edits: LayerEdits) -> None:
    """Before the edit, so that no crash can leave the layer with a move that the run does not know."""
    try:
        record_applied(file, edits.applied, edits.applied_shapes)
    except AlignerError as error:
        edits.warnings.append(
            f"{error} {tr('Until then, a later Apply may take these moves for your own edits.')}"
        )


def _edit(layer: QgsVectorLayer, plan: _Plan) -> None:
    def shape_of(geometry: bytes) -> QgsGeometry:
        shape = QgsGeometry()
        shape.fromWkb(geometry if QgsWkbTypes.isMultiType(layer.wkbType()) else wkb.as_polygon(geometry))
        return shape

    def new_feature(geometry: bytes) -> QgsFeature:
        values = {at: value for at, value in enumerate(new_building_values(plan.table.fields)) if value}
        return QgsVectorLayerUtils.createFeature(layer, shape_of(geometry), values)

    edits, table, ids = plan
    is_stale = layer.featureCount() != len(ids) or any(
        to_wkb(layer.getGeometry(ids[row])) != table.wkbs[row] for row in (*edits.changed, *edits.deleted)
    )
    if is_stale:
        raise CannotExport(
            tr("“{}” was edited meanwhile, and is left as it is. Apply again.").format(layer.name())
        )
    if not (layer.isEditable() or layer.startEditing()):
        raise _refusal(layer)
    layer.beginEditCommand(tr("Align footprints"))
    is_done = (
        all(layer.changeGeometry(ids[row], shape_of(each)) for row, each in edits.changed.items())
        and all(layer.deleteFeature(ids[row]) for row in edits.deleted)
        and all(layer.addFeature(new_feature(each)) for each in edits.added)
    )
    if not is_done:
        layer.destroyEditCommand()
        raise _refusal(layer)
    layer.endEditCommand()
    layer.triggerRepaint()


def _hand_over(iface: Any, layer: QgsVectorLayer) -> None:
    """Save and Ctrl+Z now mean this layer."""
    if node := QgsProject.instance().layerTreeRoot().findLayer(layer):
        node.setItemVisibilityCheckedParentRecursive(True)
    iface.setActiveLayer(layer)
    iface.layerTreeView().setFocus()


def _refusal(layer: QgsVectorLayer) -> CannotExport:
    return CannotExport(tr("“{}” cannot be edited. Export to a file instead.").format(layer.name()))
