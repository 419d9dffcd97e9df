"""A small picture of how well a group fits under every shift."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen
from qgis.PyQt.QtWidgets import QWidget

from ...core.data.pose import Pose
from ...core.data.result import Alternatives
from ..common import tr

SIDE_PX = 112
FADE = 60.0  # the shortfall at which brightness falls to a third
RAMP = np.array([(10, 15, 45), (0, 95, 150), (120, 175, 150), (255, 240, 120)])  # rises in lightness


class ScorePicture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedSize(SIDE_PX, SIDE_PX)
        self.setToolTip(
            tr(
                "Every shift that was tried, north up; brighter fits better. Several bright spots, or a "
                "streak, mean that the group is ambiguous.\n"
                "+ no shift   ○ current   2 second best   N neighbours"
            )
        )
        self.found: Alternatives | None = None
        self._note = ""
        self._pose: Pose | None = None

    def show_group(self, found: Alternatives | None, pose: Pose | None, note: str = "") -> None:
        self.found, self._pose, self._note = found, pose, note
        self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        painter = QPainter(self)
        if self.found is None or self._pose is None:
            painter.fillRect(self.rect(), self.palette().alternateBase())
            painter.drawText(
                self.rect(),
                int(Qt.AlignmentFlag.AlignCenter) | int(Qt.TextFlag.TextWordWrap),
                tr("Press ↓ to start") if self._pose is None else self._note or tr("No scores"),
            )
            return
        side = len(self.found.shortfall)
        brightness = np.exp(self.found.shortfall[::-1] / -FADE)
        channels = [np.interp(brightness, np.linspace(0, 1, len(RAMP)), channel) for channel in RAMP.T]
        pixels = np.dstack(channels).astype(np.uint8).tobytes()
        painter.setRenderHints(QPainter.RenderHint.SmoothPixmapTransform | QPainter.RenderHint.Antialiasing)
        painter.drawImage(self.rect(), QImage(pixels, side, side, 3 * side, QImage.Format.Format_RGB888))
        scale = SIDE_PX / (side * self.found.step_m)

        def at(pose: Pose) -> QPointF:
            return QPointF(SIDE_PX / 2 + pose.x_m * scale, SIDE_PX / 2 - pose.y_m * scale)

        for colour, width, offset in ((QColor("black"), 3, 1), (QColor("white"), 1.5, 0)):
            painter.setPen(QPen(colour, width))
            painter.drawEllipse(at(self._pose), 7, 7)
            for text, pose in (("+", Pose()), ("2", self.found.second_best), ("N", self.found.neighbours)):
                if pose is not None:
                    painter.drawText(at(pose) + QPointF(offset - 4.5, offset + 4.5), text)
