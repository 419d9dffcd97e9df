"""The small dialogs of the review: accepting in bulk, and choosing the layer to change."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLabel, QSpinBox, QWidget

from ..common import ROLE_PROPERTY, tr
from ..compat import LayerFilter
from ..layers.facts import file_of
from .session import Session


class FormDialog(QDialog):
    """Some rows, a note on what will happen, and OK and Cancel."""

    def __init__(self, parent: QWidget, title: str, rows: list[tuple[str, QWidget]], note: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(440)
        self.note = QLabel(note)
        self.note.setTextFormat(Qt.TextFormat.PlainText)
        self.note.setWordWrap(True)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.ok = buttons.button(QDialogButtonBox.StandardButton.Ok)
        form = QFormLayout(self)
        for label, widget in rows:
            form.addRow(label, widget)
        form.addRow(self.note)
        form.addRow(buttons)


def ask_confidence(parent: QWidget, session: Session) -> float | None:
    percent = QSpinBox()
    percent.setRange(0, 100)
    percent.setSuffix("%")
    dialog = FormDialog(parent, tr("Accept confident groups"), [(tr("Confidence of at least"), percent)])

    def count(value: int) -> None:
        chosen = session.review.pending_above(value / 100)
        dialog.note.setText(tr("This accepts {} still pending, with {}.").format(*session.size_of(chosen)))
        dialog.ok.setEnabled(bool(chosen))

    percent.valueChanged.connect(count)
    percent.setValue(80)
    return percent.value() / 100 if dialog.exec() else None


def ask_layer(parent: QWidget, source: dict[str, str], summary: str) -> Any:
    box, layers = QgsMapLayerComboBox(), list(QgsProject.instance().mapLayers().values())
    box.setFilters(LayerFilter.PolygonLayer)
    box.setExceptedLayerList([layer for layer in layers if layer.customProperty(ROLE_PROPERTY)])
    offered = [box.layer(position) for position in range(box.count())]
    if offered:
        box.setLayer(
            max(
                offered,
                key=lambda layer: (file_of(layer) == source["source"], layer.name() == source["name"]),
            )
        )
    note = tr(
        "{}\n\nThis is one edit, which you can undo. Nothing is saved until you save the layer."
    ).format(summary)
    dialog = FormDialog(parent, tr("Apply to the source layer"), [(tr("Layer"), box)], note)
    dialog.ok.setEnabled(bool(offered))
    return box.currentLayer() if dialog.exec() else None
