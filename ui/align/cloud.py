"""Gridding point clouds into a DSM on the map, where QGIS's Python has laspy."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtWidgets import QFileDialog

from ...core.execution.progress import Progress
from ...core.io.point_cloud import Gridded, check_readable, grid_clouds
from ..common import GROUND_PROPERTY, profile_folder, tr
from ..layers.outputs import add_on_top
from ..messages import Messages
from ..task_bar import TaskBar
from .form import AlignForm


def grid_point_clouds(form: AlignForm, tasks: TaskBar, messages: Messages) -> None:
    names, _ = QFileDialog.getOpenFileNames(form, tr("Point clouds"), "", tr("LAS and LAZ (*.las *.laz)"))
    if not names:
        return
    paths = list(map(Path, names))
    check_readable(paths[0])

    def work(progress: Progress) -> list[Gridded]:
        folder = Path(tempfile.mkdtemp(prefix="grid-", dir=profile_folder("clouds")))
        try:
            return grid_clouds(paths, folder, None, progress)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise

    def show(grids: Sequence[Gridded]) -> None:
        for grid in grids:
            layer = QgsRasterLayer(str(grid.surface), grid.surface.stem)
            layer.setCustomProperty(GROUND_PROPERTY, str(grid.terrain or ""))
            add_on_top(QgsProject.instance(), layer)
        form.dsm.setLayer(layer)
        form.all_tiles.setChecked(len(grids) > 1)
        text = tr("Gridded the points at {:g} map units. That is now the DSM.")
        messages.success(text.format(layer.rasterUnitsPerPixelX()))

    tasks.start(tr("Gridding points"), work, show)
