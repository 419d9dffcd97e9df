"""Exporting a review to a file, which then goes on the map."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QWidget

from ...core.export.export import export_outcome
from ...core.formats import (
    VECTOR_FORMATS,
)
from ...core.io.atomic import Draft, check_destination
from ...core.io.content import PACKINGS, Content, content_of
from ...core.review.outcome import ExportSummary, Outcome
from .. import styles
from ..common import tr
from ..layers.outputs import add_on_top, is_on_map, publish_over_layers
from ..messages import Messages
from ..questions import may_replace
from ..task_bar import TaskBar
from .export_dialog import ExportDialog
from .session import Session


def export_file(parent: QWidget, session: Session, tasks: TaskBar, messages: Messages) -> None:
    file = session.review.file
    source = file.info["footprints"]["source"]
    project = QgsProject.instance()
    folder = Path(project.homePath() or (Path(source).parent if source else Path.home()))
    suggestion = folder / f"{Path(source).stem or 'footprints'} aligned.gpkg"
    dialog = ExportDialog(parent, session.review, suggestion, _may_be_osm_xml(Path(source)))
    if not dialog.exec():
        return
    out = dialog.path
    check_destination(out, file.inputs, is_released=is_on_map(out))
    if not may_replace(parent, out):
        return
    state = session.review.state.copy()
    accept_above = dialog.also.accept_above
    only_moved = dialog.only_moved.isChecked()
    remove_offset = dialog.remove_offset.isChecked()

    def work(_: object) -> tuple[Draft, ExportSummary]:
        outcome = Outcome.of(file, state, accept_above)
        outcome = outcome.without_offset() if remove_offset else outcome
        with Draft(out) as draft:
            return draft, export_outcome(outcome, draft.path, only_moved)

    def show(draft: Draft, summary: ExportSummary) -> None:
        publish_over_layers(draft)
        if out.suffix.lower() in VECTOR_FORMATS:
            layer = QgsVectorLayer(str(out), out.stem, "ogr")
            if layer.isSpatial():
                layer.setRenderer(styles.exported())
            add_on_top(project, layer)
            session.table.select([])  # the backdrop would cover it
        messages.report(summary, before=tr("Wrote {}.").format(out.name))

    tasks.start(tr("Exporting footprints"), work, lambda result: show(*result))


def _may_be_osm_xml(source: Path) -> bool:
    """Without unpacking it. If it is gone, the export says so."""
    try:
        content = content_of(source)
    except OSError:
        return source.suffix.lower() == ".osm"
    return content is Content.OSM_XML or (content in PACKINGS and ".osm" in source.name.lower())
