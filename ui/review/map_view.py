"""What the review shows on the map."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
)
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ...core.run import layout
from .. import run_layers
from ..compat import POLYGON_GEOMETRY
from ..styles import YELLOW

CLOSEST_SCALE = 450
CLICK_REACH_PX = 4


class MapView:
    def __init__(self, canvas: Any, path: Path) -> None:
        self._canvas, self._path = canvas, path
        self.old = self._band(YELLOW, Qt.PenStyle.DashLine)
        self.new = self._band("white", Qt.PenStyle.SolidLine)
        self.picked = self._band("white", Qt.PenStyle.NoPen)
        self.picked.setFillColor(QColor(255, 255, 255, 90))
        self.showing = "both"

    @property
    def layers(self) -> dict[str, Any]:
        """Looked up each time, since the user may remove any of them."""
        return run_layers.layers_of(QgsProject.instance(), self._path)

    def outline(self, band: QgsRubberBand, geometries: Sequence[bytes]) -> None:
        band.reset(POLYGON_GEOMETRY)
        for number, geometry in enumerate(geometries, 1):
            shape = QgsGeometry()
            shape.fromWkb(geometry)
            band.addGeometry(shape, self.layers.get(layout.BUILDINGS), number == len(geometries))
        self._show_bands()

    def zoom(self) -> None:
        extent = self.new.asGeometry().boundingBox()
        if self.old.numberOfVertices():
            extent.combineExtentWith(self.old.asGeometry().boundingBox())
        extent.scale(1.4)
        self._canvas.setExtent(extent)
        if self._canvas.scale() < CLOSEST_SCALE:
            self._canvas.zoomScale(CLOSEST_SCALE)
        self._canvas.refresh()

    def show(self, showing: str) -> None:
        """`old`, `new` or `both` outlines."""
        if showing != self.showing:
            self.showing = showing
            for name, layer in self.layers.items():
                if node := QgsProject.instance().layerTreeRoot().findLayer(layer):
                    alone = {layout.ORIGINALS: "old", layout.SHIFTS: "both"}.get(name, "new")
                    node.setItemVisibilityChecked(showing in ("both", alone))
            self._show_bands()

    def repaint(self) -> None:
        for layer in self.layers.values():
            layer.triggerRepaint()

    def to_layer(self, point: QgsPointXY) -> QgsPointXY:
        return self._transform().transform(point)

    def building_at(self, point: QgsPointXY) -> int | None:
        return self.feature_at(point, layout.ORIGINALS if self.showing == "old" else layout.BUILDINGS)

    def feature_at(self, point: QgsPointXY, name: str) -> int | None:
        """The smallest one there, so that a part inside an outline can be picked."""
        area = QgsRectangle(point, point).buffered(CLICK_REACH_PX * self._canvas.mapUnitsPerPixel())
        request = QgsFeatureRequest(self._transform().transformBoundingBox(area)).setNoAttributes()
        spot, reach = QgsGeometry.fromPointXY(self.to_layer(point)), request.filterRect().width() / 2
        layer = self.layers.get(name)
        found = [] if layer is None else layer.getFeatures(request)
        distance, _, number = min(
            ((f.geometry().distance(spot), f.geometry().area(), f.id()) for f in found), default=(0, 0, None)
        )
        return number if distance <= reach else None

    def remove(self) -> None:
        self.show("both")
        for band in (self.old, self.new, self.picked):
            self._canvas.scene().removeItem(band)

    def _transform(self) -> QgsCoordinateTransform:
        crs = self.layers[layout.BUILDINGS].crs()
        return QgsCoordinateTransform(self._canvas.mapSettings().destinationCrs(), crs, QgsProject.instance())

    def _show_bands(self) -> None:
        for band, hidden_by in ((self.old, "new"), (self.new, "old"), (self.picked, "old")):
            band.setVisible(self.showing != hidden_by)

    def _band(self, colour: str, pen: Qt.PenStyle) -> QgsRubberBand:
        band = QgsRubberBand(self._canvas, POLYGON_GEOMETRY)
        band.setStrokeColor(QColor(colour))
        band.setFillColor(QColor(0, 0, 0, 0))
        band.setLineStyle(pen)
        band.setWidth(2)
        if pen != Qt.PenStyle.NoPen:
            band.setSecondaryStrokeColor(QColor(0, 0, 0, 170))
        return band
