"""Click to choose a building, drag its group to move it, Shift-drag to turn it. Other drags pan."""

from __future__ import annotations

import cmath
import math
from typing import Any

from qgis.gui import QgsMapMouseEvent, QgsMapTool
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QCursor
from qgis.PyQt.QtWidgets import QApplication

from ...core.data.pose import Pose, followed_by
from .session import Session


class ReviewTool(QgsMapTool):
    clicked = pyqtSignal(object)  # a map point
    dropped = pyqtSignal(object)  # the group's new pose

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.setCursor(QCursor(Qt.CursorShape.ArrowCursor))
        self.session: Session | None = None
        self._start: Any = None  # where the button went down, in pixels
        self._is_dragging = self._holds_group = self._turns = False

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.session:
            state = self.session.state
            self._start, self._is_dragging = event.pixelPoint(), False
            self._turns = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._holds_group = state is not None and (
                self._turns or self.session.map.building_at(event.mapPoint()) in state.members
            )

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._start is None or self.session is None:
            return
        self._is_dragging |= (
            event.pixelPoint() - self._start
        ).manhattanLength() >= QApplication.startDragDistance()
        if self._is_dragging and self._holds_group:
            self.session.preview(self._pose(self.session, event))
        elif self._is_dragging:
            self.canvas().panAction(event)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self._start is None or self.session is None or event.button() != Qt.MouseButton.LeftButton:
            return
        if not self._is_dragging:
            self.clicked.emit(event.mapPoint())
        elif self._holds_group:
            self.dropped.emit(self._pose(self.session, event))
        else:
            self.canvas().panActionEnd(event.pixelPoint())
        self._start = None

    def _pose(self, session: Session, event: QgsMapMouseEvent) -> Pose:
        state: Any = session.state
        start, end = (
            complex(*session.to_frame(point))
            for point in (self.toMapCoordinates(self._start), event.mapPoint())
        )
        if not self._turns:
            return followed_by(state.pose, Pose((end - start).real, (end - start).imag))
        centre = complex(*(session.review.file.pivot_of(state) + state.pose[:2]))
        return followed_by(
            state.pose,
            Pose(rotation_deg=math.degrees(cmath.phase((end - centre) * (start - centre).conjugate()))),
        )
