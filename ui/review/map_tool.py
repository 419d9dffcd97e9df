"""Click to choose a building, drag its group to move it, Shift-drag to turn it and Ctrl-drag for a lasso.

The corners and walls of a proposal or a clicked building can be dragged too, and a double click adds or
removes a corner.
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
from ...core.review.editing import EditableOutline
from ..compat import POLYGON_GEOMETRY
from .session import Session

CLICK_REACH_PX = 6  # a click this near to a thing is on it


class _Drag(Enum):
    MOVE = auto()
    TURN = auto()
    EDIT = auto()
    LASSO = auto()
    PAN = auto()


class ReviewTool(QgsMapTool):
    clicked = pyqtSignal(object, float)  # a point in the frame, and how far a click reaches there in metres
    dropped = pyqtSignal(object)  # the group's new pose
    edited = pyqtSignal(object)  # the new outline of the proposal or the building
    doubleClicked = pyqtSignal(object, float)  # as `clicked`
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
        if self._drag is _Drag.EDIT and self.session:
            self.session.map.preview(None)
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
        elif self._drag is _Drag.EDIT:
            self.session.map.preview(self._edited(self.session))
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
        elif self._drag is _Drag.EDIT:
            self.edited.emit(self._edited(session))
        elif self._drag is not _Drag.PAN:
            self.dropped.emit(self._pose(session))
        self.cancel_drag()

    def canvasDoubleClickEvent(self, event: QgsMapMouseEvent) -> None:
        if self.session and event.button() == Qt.MouseButton.LeftButton:
            self._trail = [event.pixelPoint()]
            self.doubleClicked.emit(*self._pressed(self.session))

    def _kind_of_drag(self, session: Session, event: QgsMapMouseEvent) -> _Drag:
        if self.is_lasso or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return _Drag.LASSO
        subject = session.subject
        if subject is None or not (subject.members or subject.editable):
            return _Drag.PAN
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            return _Drag.TURN
        point, reach_m = self._pressed(session)
        if session.editable and session.editable.handle_at(point, reach_m):
            return _Drag.EDIT
        return _Drag.MOVE if subject.is_at(point, session.pose, reach_m) else _Drag.PAN

    def _edited(self, session: Session) -> EditableOutline | None:
        start, reach_m = self._pressed(session)
        (end,) = self._in_frame(session, self._trail[-1:])
        editable = session.editable
        handle = editable and editable.handle_at(start, reach_m)
        return editable.dragged(handle, end - start) if editable and handle else editable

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
