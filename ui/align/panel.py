"""The panel that starts a run."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsScrollArea
from qgis.PyQt.QtWidgets import QFrame, QPushButton, QVBoxLayout, QWidget

from ..common import tr
from ..messages import Messages
from ..task_bar import TaskBar
from ..widgets import plain_label
from .cloud import grid_point_clouds
from .download import download_footprints
from .form import AlignForm
from .job import AlignJob
from .sample import load_sample


class AlignPanel(QWidget):
    def __init__(self, iface: Any, messages: Messages) -> None:
        super().__init__()
        self._iface = iface
        self._messages = messages
        self.hint = plain_label("")
        self.sample_button = QPushButton(tr("Try a simulated town"))
        self.download_button = QPushButton(tr("Download OpenStreetMap's buildings"))
        self.form = AlignForm()
        self.run_button = QPushButton(tr("Run"))
        self.task_bar = TaskBar(messages)
        self.job = AlignJob(self.task_bar, messages)
        scroll = QgsScrollArea()
        scroll.setWidget(self.form)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        layout = QVBoxLayout(self)
        for widget in (
            self.hint,
            self.sample_button,
            self.download_button,
            scroll,
            self.task_bar,
            self.run_button,
        ):
            layout.addWidget(widget)

        self.sample_button.clicked.connect(self._load_sample)
        self.download_button.clicked.connect(self._download)
        self.form.download_button.clicked.connect(self._download)
        self.form.cloud_button.clicked.connect(self._grid)
        self.run_button.clicked.connect(self._run)
        for signal in (
            self.form.dsm.layerChanged,
            self.form.ortho.layerChanged,
            self.form.footprints.layerChanged,
            self.task_bar.busyChanged,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self, *_: object) -> None:
        has_raster = self.form.dsm.currentLayer() is not None or self.form.ortho.currentLayer() is not None
        is_ready = has_raster and self.form.footprints.currentLayer() is not None
        is_idle = self.task_bar.task is None
        if has_raster:
            self.hint.setText(tr("Choose building footprints, or:"))
        else:
            self.hint.setText(tr("Choose a surface model (DSM) or an orthophoto, or:"))
        self.hint.setVisible(not is_ready)
        self.sample_button.setVisible(not has_raster)
        self.download_button.setVisible(has_raster and not is_ready)
        self.download_button.setEnabled(is_idle)
        self.form.download_button.setEnabled(has_raster and is_idle)
        self.form.cloud_button.setEnabled(is_idle)
        self.run_button.setEnabled(is_ready and is_idle)
        self.run_button.setVisible(is_idle)

    def _load_sample(self) -> None:
        with self._messages.errors_shown():
            dsm, footprints = load_sample(self._iface)
            self.form.dsm.setLayer(dsm)
            self.form.ortho.setLayer(None)
            self.form.footprints.setLayer(footprints)

    def _download(self) -> None:
        with self._messages.errors_shown():
            download_footprints(self.form, self._iface.mapCanvas(), self.task_bar, self._messages)

    def _grid(self) -> None:
        with self._messages.errors_shown():
            grid_point_clouds(self.form, self.task_bar, self._messages)

    def _run(self) -> None:
        with self._messages.errors_shown():
            self.job.start(self.form)
