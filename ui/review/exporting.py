"""The ways out of a review: a file, or an edit of the source layer."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QWidget

from ...core.data import wkb
from ...core.data.summary import counted
from ...core.errors import CannotExport
from ...core.io.atomic import check_destination
from ...core.review.export import export_outcome
from ...core.review.outcome import ExportSummary, Outcome
from ...core.review.review import Review
from ..common import tr
from ..messages import Messages
from ..questions import confirmed
from ..task_bar import TaskBar
from ..vector_layer import to_wkb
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
    waiting: dict[bytes, list[Any]] = {}
    for geometry, building in zip(outcome.source.wkbs, outcome.buildings):
        if geometry and building.moves:
            waiting.setdefault(_corners(geometry), []).append(building.state)
    matches = []
    for feature in layer.getFeatures(QgsFeatureRequest().setNoAttributes()):
        if (geometry := to_wkb(feature.geometry())) and (states := waiting.get(_corners(geometry))):
            matches.append((feature.id(), geometry, states.pop(0)))
    if not matches:
        raise CannotExport(
            tr(
                "“{}” has no accepted footprint at its original place. "
                "Accept some, or choose the layer that was registered."
            ).format(layer.name())
        )
    if not (layer.isEditable() or layer.startEditing()):
        raise CannotExport(tr("“{}” cannot be edited. Export to a file instead.").format(layer.name()))
    ids, geometries, states = zip(*matches)
    moved = outcome.file.moved(geometries, states)
    layer.beginEditCommand(tr("Align footprints"))
    for feature_id, geometry in zip(ids, moved):
        shape = QgsGeometry()
        shape.fromWkb(geometry)
        if not layer.changeGeometry(feature_id, shape):
            layer.destroyEditCommand()
            raise CannotExport(
                tr("“{}” does not let its geometry change. Export to a file instead.").format(layer.name())
            )
    layer.endEditCommand()
    layer.triggerRepaint()
    missed = sum(map(len, waiting.values()))
    warning = tr("Skipped {} that the layer no longer has at the original place.").format(
        counted(missed, "building")
    )
    return replace(outcome.summary([warning] * bool(missed)), moved=len(matches))


def _corners(geometry: bytes) -> bytes:
    return wkb.points(geometry).astype("<f8").tobytes()


def _what_moves(review: Review) -> str:
    counts = review.counts(of_buildings=True)
    text = tr(
        "Accepted and adjusted buildings move: {:,}.\n"
        "The others stay where they were: {:,} rejected and {:,} still pending."
    )
    return text.format(counts["accepted"] + counts["adjusted"], counts["rejected"], counts["pending"])
