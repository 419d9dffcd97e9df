"""What the review draws over the map. It is no layer, so none of it is ever saved with the project."""

from __future__ import annotations

from enum import Enum, auto
from typing import Any

from qgis.gui import QgsMapCanvasItem
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QPainter, QTransform

from ...core.review.backdrop import NO_DATA_COLOUR
from .painting import Drawing

BELOW_OTHER_TOOLS = -5  # the map itself is at -10


class Showing(Enum):
    BOTH = auto()
    OLD = auto()
    NEW = auto()


class Overlay(QgsMapCanvasItem):
    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._area = QRectF()
        self.drawing = Drawing()
        self.to_screen: QTransform | None = None  # from the frame
        self.showing = Showing.BOTH
        self.is_hidden = False  # all but the backdrop
        self.stands_in = False  # for the run's layers
        self.covers = False  # the map, with the backdrop
        self.setZValue(BELOW_OTHER_TOOLS)

    def boundingRect(self) -> QRectF:
        return self._area

    def updatePosition(self) -> None:
        """The canvas, and as much around it as dragging the map can bring into view."""
        self.prepareGeometryChange()
        size = self._canvas.size()
        self._area = QRectF(-size.width(), -size.height(), 3 * size.width(), 3 * size.height())

    def paint(self, painter: QPainter, *_: object) -> None:
        if self.to_screen is None:
            return
        if self.covers:
            painter.fillRect(self._area, QColor(*NO_DATA_COLOUR))
            self.drawing.paint_backdrop(painter, self.to_screen)
        if self.is_hidden:
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.stands_in and self.showing is not Showing.OLD:
            self.drawing.paint_others(painter, self.to_screen)
        if self.showing is not Showing.NEW:
            self.drawing.paint_as_drawn(painter, self.to_screen, is_faded=self.showing is Showing.BOTH)
        if self.showing is not Showing.OLD:
            self.drawing.paint_group(painter, self.to_screen)
            self.drawing.paint_shapes(painter, self.to_screen)
            self.drawing.paint_handles(painter, self.to_screen)
