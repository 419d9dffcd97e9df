"""The ways out of a review: a file, or an edit of the source layer."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
)
from qgis.PyQt.QtWidgets import QWidget

from ...core.data import wkb
from ...core.data.proposal import Change
from ...core.errors import CannotExport
from ...core.export.export import export_outcome
from ...core.io.atomic import check_destination
from ...core.review.outcome import ExportSummary, Outcome
from ...core.review.review import Review
from ...core.wording import counted
from ..common import tr
from ..layers.vector import to_wkb
from ..messages import Messages
from ..questions import confirmed
from ..task_bar import TaskBar
from .dialogs import ask_layer
from .export_dialog import ExportDialog


def export_file(parent: QWidget, review: Review, tasks: TaskBar, messages: Messages) -> None:
    file, groups, source = review.file, dict(review.groups), review.file.info["footprints"]["source"]
    folder = Path(QgsProject.instance().homePath() or (Path(source).parent if source else Path.home()))
    suggestion = folder / f"{Path(source).stem or 'footprints'} aligned.gpkg"
    dialog = ExportDialog(parent, suggestion, source.lower().endswith(".osm"), _what_moves(review))
    if not dialog.exec():
        return
    out, only_moved = dialog.path, dialog.only_moved.isChecked()
    check_destination(out, [str(file.path), source])
    if out.exists() and not confirmed(
        parent, tr("{} exists.\n\nReplace the whole file?").format(out), is_final=True
    ):
        return

    def report(summary: ExportSummary) -> None:
        (messages.warning if summary.warnings else messages.success)(
            tr("Wrote {}. {}").format(out.name, summary)
        )

    tasks.start(
        tr("Exporting footprints"),
        lambda _: export_outcome(Outcome.of(file, groups), out, only_moved, True),
        report,
    )


def apply_to_source(parent: QWidget, review: Review, messages: Messages) -> None:
    layer = ask_layer(parent, review.file.info["footprints"], _what_moves(review))
    if layer is not None:
        summary = apply_to_layer(layer, Outcome.of(review.file, review.groups))
        (messages.warning if summary.warnings else messages.success)(
            tr("{} Save the layer to keep this.").format(summary)
        )


def apply_to_layer(layer: QgsVectorLayer, outcome: Outcome) -> ExportSummary:
    """Features are recognised by their corners: ids change, and one edited since must be left alone."""
    waiting: dict[bytes, list[int]] = {}
    reshaped = {
        each.building - 1: each.geometry
        for each in outcome.accepted
        if each.building and each.change == Change.RESHAPED
    }
    for row, (geometry, building) in enumerate(zip(outcome.source.wkbs, outcome.buildings)):
        if geometry and (building.moves or row in reshaped):
            waiting.setdefault(_corners(geometry), []).append(row)
    rows, moving = {}, {}
    for feature in layer.getFeatures(QgsFeatureRequest().setNoAttributes()):
        if (geometry := to_wkb(feature.geometry())) and (found := waiting.get(_corners(geometry))):
            rows[feature.id()] = row = found.pop(0)
            if row not in reshaped:
                moving[feature.id()] = geometry
    changed = {feature_id: reshaped[row] for feature_id, row in rows.items() if row in reshaped}
    changed.update(zip(moving, outcome.moved(list(moving.values()), [rows[each] for each in moving])))
    _edit(layer, changed, [each.geometry for each in outcome.accepted if each.building is None])
    missed = sum(map(len, waiting.values()))
    warning = tr("Skipped {} that the layer no longer has at the original place.")
    return replace(
        outcome.summary([warning.format(counted(missed, "building"))] * bool(missed)), moved=len(moving)
    )


def _edit(layer: QgsVectorLayer, changed: dict[int, bytes], added: list[bytes]) -> None:
    def shape_of(geometry: bytes) -> QgsGeometry:
        shape = QgsGeometry()
        shape.fromWkb(geometry if QgsWkbTypes.isMultiType(layer.wkbType()) else wkb.as_polygon(geometry))
        return shape

    if not (changed or added):
        problem = tr(
            "“{}” has no accepted footprint at its original place. Accept some, or choose another layer."
        )
        raise CannotExport(problem.format(layer.name()))
    refusal = CannotExport(tr("“{}” cannot be edited. Export to a file instead.").format(layer.name()))
    if not (layer.isEditable() or layer.startEditing()):
        raise refusal
    layer.beginEditCommand(tr("Align footprints"))
    is_done = all(layer.changeGeometry(feature_id, shape_of(each)) for feature_id, each in changed.items())
    if not (
        is_done
        and all(layer.addFeature(QgsVectorLayerUtils.createFeature(layer, shape_of(each))) for each in added)
    ):
        layer.destroyEditCommand()
        raise refusal
    layer.endEditCommand()
    layer.triggerRepaint()


def _corners(geometry: bytes) -> bytes:
    return wkb.points(geometry).astype("<f8").tobytes()


def _what_moves(review: Review) -> str:
    counts = review.counts(of_buildings=True)
    text = tr(
        "Accepted and adjusted buildings move: {:,}.\n"
        "The others stay where they were: {:,} rejected and {:,} still pending."
    )
    return text.format(counts["accepted"] + counts["adjusted"], counts["rejected"], counts["pending"])
