"""Click to choose a building, drag its group to move it, Shift-drag to turn it and Ctrl-drag for a lasso.

Other drags pan.
"""

from __future__ import annotations

import cmath
import math
from enum import Enum, auto
from typing import Any

import numpy as np
from qgis.gui import QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QCursor
from qgis.PyQt.QtWidgets import QApplication

from ...core.data.pose import Pose, followed_by
from ..compat import POLYGON_GEOMETRY
from .session import Session

CLICK_REACH_PX = 4


class _Drag(Enum):
    MOVE = auto()
    TURN = auto()
    LASSO = auto()
    PAN = auto()


class ReviewTool(QgsMapTool):
    clicked = pyqtSignal(object, float)  # a point in the frame, and how far a click reaches there in metres
    dropped = pyqtSignal(object)  # the group's new pose
    lassoed = pyqtSignal(object)  # (n, 2) points in the frame

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.setCursor(QCursor(Qt.CursorShape.ArrowCursor))
        self.session: Session | None = None
        self.is_lasso = False  # whether a plain drag draws one
        self._drag: _Drag | None = None  # while the button is down
        self._trail: list[QPoint] = []  # from where it went down; a click has no more than that
        self._lasso: QgsRubberBand | None = None

    @property
    def is_dragging(self) -> bool:
        return self._drag is not None

    def cancel_drag(self) -> None:
        if self._drag is _Drag.PAN and len(self._trail) > 1:
            self.canvas().panActionEnd(self._trail[-1])
        if self._drag in (_Drag.MOVE, _Drag.TURN) and self.session:
            self.session.map.pose(self.session.pose)
        if self._lasso is not None:
            self.canvas().scene().removeItem(self._lasso)
        self._drag = self._lasso = None

    def deactivate(self) -> None:
        self.cancel_drag()
        super().deactivate()

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self.cancel_drag()  # as by the right button
        if event.button() == Qt.MouseButton.LeftButton and self.session:
            self._trail = [event.pixelPoint()]
            self._drag = self._kind_of_drag(self.session, event)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._drag is None or self.session is None:
            return
        distance_px = (event.pixelPoint() - self._trail[0]).manhattanLength()
        if len(self._trail) == 1 and distance_px < QApplication.startDragDistance():
            return
        self._trail.append(event.pixelPoint())
        if self._drag is _Drag.PAN:
            self.canvas().panAction(event)
        elif self._drag is _Drag.LASSO:
            self._draw_lasso()
        else:
            self.session.map.pose(self._pose(self.session))

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        session = self.session
        if self._drag is None or session is None or event.button() != Qt.MouseButton.LeftButton:
            return
        if len(self._trail) == 1:
            self.clicked.emit(*self._pressed(session))
        elif self._drag is _Drag.LASSO:
            self.lassoed.emit(self._in_frame(session, self._trail))
        elif self._drag is not _Drag.PAN:
            self.dropped.emit(self._pose(session))
        self.cancel_drag()

    def _kind_of_drag(self, session: Session, event: QgsMapMouseEvent) -> _Drag:
        if self.is_lasso or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return _Drag.LASSO
        if session.subject is None or not session.subject.members:
            return _Drag.PAN
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            return _Drag.TURN
        point, reach_m = self._pressed(session)
        return _Drag.MOVE if session.subject.member_at(point, session.pose, reach_m) else _Drag.PAN

    def _pressed(self, session: Session) -> tuple[np.ndarray, float]:
        point, beside = self._in_frame(session, [self._trail[0], self._trail[0] + QPoint(CLICK_REACH_PX, 0)])
        return point, math.dist(point, beside)

    def _in_frame(self, session: Session, pixels: list[QPoint]) -> np.ndarray:
        return session.map.frame.to_frame(np.array([(each.x(), each.y()) for each in pixels], float))

    def _pose(self, session: Session) -> Pose:
        start, end = self._in_frame(session, [self._trail[0], self._trail[-1]])
        if self._drag is _Drag.MOVE or session.subject is None:
            return followed_by(session.pose, Pose(*(end - start).tolist()))
        centre = session.subject.pivot + session.pose[:2]
        turn = cmath.phase(complex(*(end - centre)) * complex(*(start - centre)).conjugate())
        return followed_by(session.pose, Pose(rotation_deg=math.degrees(turn)))

    def _draw_lasso(self) -> None:
        if self._lasso is None:
            self._lasso = QgsRubberBand(self.canvas(), POLYGON_GEOMETRY)
            self._lasso.setStrokeColor(QColor("white"))
            self._lasso.setSecondaryStrokeColor(QColor("black"))
            self._lasso.setFillColor(QColor(255, 255, 255, 40))
            self._lasso.addPoint(self.toMapCoordinates(self._trail[0]))
        self._lasso.addPoint(self.toMapCoordinates(self._trail[-1]))
