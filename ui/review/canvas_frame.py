"""Between the run's frame and the canvas, whatever its CRS and rotation."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsProject,
    QgsRectangle,
)
from qgis.PyQt.QtGui import QTransform

from ...core.data.frame import Projection
from ...core.maths.geometry import Bounds, bounds_around, corners_of

PROBE_PX = 100.0  # over which the map's scale and turn are measured


class CanvasFrame:
    """It goes by way of the run's layers' CRS, so that what we draw lies where QGIS draws them."""

    def __init__(self, canvas: Any, crs: QgsCoordinateReferenceSystem, projection: Projection) -> None:
        self._canvas = canvas
        self._crs = crs
        self._projection = projection

    def to_frame(self, pixels: np.ndarray) -> np.ndarray:
        """(n, 2) places on the canvas. NaN where they are off the globe."""
        to_map = self._canvas.getCoordinateTransform().toMapCoordinatesF
        to_layer = QgsCoordinateTransform(self._map_crs, self._crs, QgsProject.instance())
        try:
            points = [to_layer.transform(to_map(x, y)) for x, y in pixels.tolist()]
        except QgsCsException:
            return np.full(pixels.shape, np.nan)
        return self._projection.to_frame(np.array([(each.x(), each.y()) for each in points]))

    def to_screen(self) -> QTransform | None:
        """True around the middle of the canvas. None if the run has no place there."""
        middle = np.array([self._canvas.width(), self._canvas.height()]) / 2
        start, right, below = self.to_frame(middle + np.array([(0, 0), (PROBE_PX, 0), (0, PROBE_PX)]))
        steps = np.array([right - start, below - start]) / PROBE_PX
        if not (np.isfinite(steps).all() and np.linalg.det(steps)):
            return None
        matrix = np.linalg.inv(steps)
        return QTransform(*matrix.ravel().tolist(), *(middle - start @ matrix).tolist())

    def view(self) -> Bounds:
        return bounds_around(self.to_frame(corners_of((0, 0, self._canvas.width(), self._canvas.height()))))

    def show(self, bounds: Bounds) -> None:
        to_map = QgsCoordinateTransform(self._crs, self._map_crs, QgsProject.instance())
        box = QgsRectangle(*bounds_around(self._projection.from_frame(corners_of(bounds))))
        self._canvas.setExtent(to_map.transformBoundingBox(box))
        self._canvas.refresh()

    @property
    def _map_crs(self) -> QgsCoordinateReferenceSystem:
        return self._canvas.mapSettings().destinationCrs()
