"""The panel that starts a run and puts its result on the map."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsScrollArea
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QLabel, QPushButton, QVBoxLayout, QWidget

from ...core.align import register_to_file
from ...core.data.summary import Summary
from ...core.errors import AlignerError
from ...core.progress import Progress
from ...core.run.reader import check_run_destination
from .. import run_layers
from ..common import tr
from ..layers.vector import Snapshot
from ..messages import Messages
from ..questions import may_overwrite
from ..task_bar import TaskBar
from .form import AlignForm
from .sample import load_sample


class AlignPanel(QWidget):
    runAdded = pyqtSignal(object)  # the run's path

    def __init__(self, iface: Any, messages: Messages) -> None:
        super().__init__()
        self._iface, self._messages = iface, messages
        self.hint = QLabel(tr("Choose building footprints and a surface model (DSM) or orthophoto, or:"))
        self.hint.setWordWrap(True)
        self.sample_button = QPushButton(tr("Try a simulated town"))
        self.form = AlignForm()
        self.run_button = QPushButton(tr("Run"))
        self.task_bar = TaskBar(messages)
        scroll = QgsScrollArea()
        scroll.setWidget(self.form)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        layout = QVBoxLayout(self)
        for widget in (self.hint, self.sample_button, scroll, self.task_bar, self.run_button):
            layout.addWidget(widget)

        self.sample_button.clicked.connect(self._load_sample)
        self.run_button.clicked.connect(self._run)
        for signal in (
            self.form.dsm.layerChanged,
            self.form.ortho.layerChanged,
            self.form.footprints.layerChanged,
            self.task_bar.busyChanged,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def shut_down(self) -> None:
        self.form.remember()
        self.task_bar.shut_down()

    def _refresh(self, *_: object) -> None:
        has_raster = self.form.dsm.currentLayer() is not None or self.form.ortho.currentLayer() is not None
        is_ready = has_raster and self.form.footprints.currentLayer() is not None
        is_idle = self.task_bar.task is None
        self.hint.setVisible(not is_ready)
        self.sample_button.setVisible(not is_ready)
        self.run_button.setEnabled(is_ready and is_idle)
        self.run_button.setVisible(is_idle)

    def _load_sample(self) -> None:
        try:
            dsm, footprints = load_sample(self._iface)
        except AlignerError as error:
            self._messages.error(str(error))
            return
        self.form.dsm.setLayer(dsm)
        self.form.ortho.setLayer(None)
        self.form.footprints.setLayer(footprints)

    def _run(self) -> None:
        form = self.form
        try:
            settings = form.widgets.settings()
            snapshot = Snapshot.of_layer(form.footprints.currentLayer(), form.selected_only.isChecked())
            rasters = form.rasters()
            out = form.output.path("runs", snapshot.name)
            overwrite = may_overwrite(
                self, lambda: check_run_destination(out, [snapshot.source, *rasters.files], False)
            )
            if overwrite is None:
                return
        except AlignerError as error:
            self._messages.error(str(error))
            return
        form.remember()
        source_id = form.footprints.currentLayer().id()
        run_layers.remove_run(QgsProject.instance(), out)

        def work(progress: Progress) -> Summary:
            return register_to_file(snapshot.read(progress), rasters, out, settings, progress, overwrite)

        self.task_bar.start(
            tr("Aligning footprints"), work, lambda summary: self._show(out, summary, source_id)
        )

    def _show(self, out: Path, summary: Summary, source_id: str) -> None:
        if (source := QgsProject.instance().layerTreeRoot().findLayer(source_id)) is not None:
            source.setItemVisibilityChecked(False)  # its fill would hide the DSM; the run has its outlines
        run_layers.add_run(QgsProject.instance(), out)
        (self._messages.warning if summary.warnings else self._messages.success)(str(summary))
        self.runAdded.emit(out)
