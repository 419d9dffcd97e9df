"""The small dialogs of the review, and their shared parts."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QRadioButton,
    QSpinBox,
    QWidget,
)

from ...core.data.result import SURE, Status
from ...core.data.settings import declared
from ...core.review.review import Chosen, Review
from ...core.review.shapes import confident_outlines
from ...core.wording import counted, figure
from ..common import tr
from ..widgets import plain_label, row


class FormDialog(QDialog):
    """Some rows, a note on what will happen, and OK and Cancel."""

    def __init__(self, parent: QWidget, title: str, rows: list[tuple[str, QWidget]], note: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(500)
        self.note = plain_label(note)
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

    def say(self, note: str) -> None:
        self.note.setText(note)
        self.resize(self.width(), self.heightForWidth(self.width()))


class AlsoConfident(QWidget):
    """The export command's rule for pending buildings. It leaves the run as it is."""

    changed = pyqtSignal()

    def __init__(self, review: Review) -> None:
        super().__init__()
        self._review = review
        self.switch = QCheckBox(tr("Also move each pending building that is this sure:"))
        self.percent = _percent_box()
        self.percent.setEnabled(False)
        self.switch.toggled.connect(self.percent.setEnabled)
        self.switch.toggled.connect(self.changed)
        self.percent.valueChanged.connect(self.changed)
        layout = row(self.switch, self.percent, stretch=0)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    @property
    def accept_above(self) -> float | None:
        return self.percent.value() / 100 if self.switch.isChecked() else None

    def what_moves(self) -> str:
        tally = self._review.tally
        confident = {} if self.accept_above is None else self._review.confident(self.accept_above, False)
        also = sum(map(len, confident.values()))
        moving = tally.buildings(status=Status.ACCEPTED) + tally.buildings(status=Status.ADJUSTED) + also
        rejected = tally.buildings(status=Status.REJECTED)
        pending = tally.buildings(status=Status.PENDING) - also
        text = tr("{} take the new place.\nThe others stay as they were drawn: {} rejected and {} pending.")
        return text.format(counted(moving, "building"), figure(rejected), figure(pending))


def ask_confident(parent: QWidget, review: Review) -> tuple[Chosen, list[int]]:
    """The buildings and the proposals to accept; none if the user cancels."""
    percent = _percent_box()
    by_building = QRadioButton(tr("Each building, by its own confidence, as an export does"))
    by_group = QRadioButton(tr("Whole groups, by their least sure building"))
    by_building.setChecked(True)
    rows = [(tr("At least"), percent), (tr("Accept"), by_building), ("", by_group)]
    with_outlines = QCheckBox(tr("New shapes and new buildings too"))
    rows += [("", with_outlines)] * bool(review.tally.proposals())
    dialog = FormDialog(parent, tr("Accept by confidence"), rows)

    def outlines() -> list[int]:
        return confident_outlines(review.state, percent.value() / 100) if with_outlines.isChecked() else []

    def chosen() -> Chosen:
        return review.confident(percent.value() / 100, by_group.isChecked())

    def describe() -> None:
        found = chosen()
        buildings = counted(sum(map(len, found.values())), "pending building")
        note = tr("This accepts {} in {}.").format(buildings, counted(len(found), "group"))
        if split := sum(members != review.groups[group_id].members for group_id, members in found.items()):
            splits = tr("It splits {}, whose less sure buildings stay pending.")
            note += " " + splits.format(counted(split, "group"))
        if with_outlines.isChecked():
            note += " " + tr("It also accepts {}.").format(counted(len(outlines()), "proposed outline"))
        dialog.say(note)
        dialog.ok.setEnabled(bool(found or outlines()))

    percent.valueChanged.connect(describe)
    by_group.toggled.connect(describe)
    with_outlines.toggled.connect(describe)
    describe()
    return (chosen(), outlines()) if dialog.exec() else ({}, [])


def ask_kinds(parent: QWidget) -> tuple[bool, bool]:
    """Whether to find missing buildings, and whether to mend shapes; neither if the user cancels."""
    buildings, shapes = (QCheckBox(tr(declared(name).label)) for name in ("find_changes", "refine_edges"))
    shapes.setChecked(True)
    note = tr(
        "This learns from the buildings that you have accepted or adjusted, and from the sure ones. "
        "It replaces the pending proposals of these kinds, and keeps those that you have decided."
    )
    dialog = FormDialog(parent, tr("Find proposals"), [("", shapes), ("", buildings)], note)
    return (buildings.isChecked(), shapes.isChecked()) if dialog.exec() else (False, False)


def _percent_box() -> QSpinBox:
    box = QSpinBox()
    box.setRange(0, 100)
    box.setSuffix("%")
    box.setValue(round(100 * SURE))
    return box
