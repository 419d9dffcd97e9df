"""A small picture of how well a group fits under every shift. A click tries that shift."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QTransform, QWheelEvent
from qgis.PyQt.QtWidgets import QWidget

from ...core.data.pose import Pose
from ...core.data.result import Alternatives
from ...core.review.backdrop import NO_DATA_COLOUR
from ...core.review.score_view import score_backdrop, telling_square
from ..common import tr
from .painting import Picture

SIDE_PX = 124  # as high as the help beside it
SCALE_BAR_M = 2  # the distance that `confidence` speaks of
WHEEL_ZOOM = 1.25  # for each notch


class ScorePicture(QWidget):
    shiftClicked = pyqtSignal(float, float)  # east and north, in metres

    def __init__(self) -> None:
        super().__init__()
        self.setFixedSize(SIDE_PX, SIDE_PX)
        self.setToolTip(
            tr(
                "The shifts that were tried, north up; brighter fits better. Click one to try it, and scroll "
                "to zoom.\n+ no shift   ○ as shown   2 second best   N neighbours"
            )
        )
        self._found: Alternatives | None = None
        self._picture: Picture | None = None
        self._pose = Pose()
        self._centre_m = np.zeros(2)
        self._side_m = 1.0

    @property
    def to_screen(self) -> QTransform:
        """From shifts in metres."""
        scale = SIDE_PX / self._side_m
        east_m, north_m = self._centre_m.tolist()
        return QTransform(scale, 0, 0, -scale, SIDE_PX / 2 - scale * east_m, SIDE_PX / 2 + scale * north_m)

    def show_group(self, found: Alternatives | None, pose: Pose) -> None:
        """The view stays as it is for as long as it has the pose in it."""
        is_new = found is not self._found
        is_lost = pose != self._pose and np.abs(pose[:2] - self._centre_m).max() > self._side_m / 2
        if found and is_new:
            self._picture = Picture.of(score_backdrop(found))
        if found and (is_new or is_lost):
            self._centre_m, self._side_m = telling_square(found, pose)
        self._found = found
        self._pose = pose
        self.setCursor(Qt.CursorShape.CrossCursor if found else Qt.CursorShape.ArrowCursor)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._found and event.button() == Qt.MouseButton.LeftButton:
            shift = self.to_screen.inverted()[0].map(QPointF(event.pos()))
            self.shiftClicked.emit(shift.x(), shift.y())

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self._found:
            widest_m = 2 * len(self._found.shortfall) * self._found.step_m
            side_m = self._side_m * WHEEL_ZOOM ** -np.sign(event.angleDelta().y())
            self._side_m = float(np.clip(side_m, 2 * SCALE_BAR_M, widest_m))
            self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(*NO_DATA_COLOUR))
        if self._found is None or self._picture is None:
            painter.setPen(QColor("lightgrey"))
            painter.drawText(self.rect(), int(Qt.AlignmentFlag.AlignCenter), tr("No scores"))
            return
        to_screen = self.to_screen
        self._picture.paint(painter, to_screen)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        marks = {"+": Pose(), "2": self._found.second_best, "N": self._found.neighbours}
        bar = QLineF(5, SIDE_PX - 6, 5 + SCALE_BAR_M * to_screen.m11(), SIDE_PX - 6)
        for pen, shadow in (
            (QPen(QColor("black"), 3), QPointF(1, 1)),
            (QPen(QColor("white"), 1.5), QPointF()),
        ):
            painter.setPen(pen)
            painter.drawEllipse(to_screen.map(QPointF(*self._pose[:2])), 8, 8)
            painter.drawLine(bar)
            painter.drawText(bar.p2() + QPointF(4, 3) + shadow, f"{SCALE_BAR_M} m")
            for text, pose in marks.items():
                if pose is not None:
                    painter.drawText(to_screen.map(QPointF(*pose[:2])) + QPointF(-4.5, 4.5) + shadow, text)
