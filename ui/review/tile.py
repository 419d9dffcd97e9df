"""One small picture on a sheet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QRect, QSize, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPen, QTransform
from qgis.PyQt.QtWidgets import QAbstractButton

from ...core.data.proposal import Change
from ...core.data.result import Status
from ...core.maths.geometry import bounds_around
from ...core.review.backdrop import NO_DATA_COLOUR
from ...core.review.review import Review
from ...core.review.run_rasters import RunRasters
from ...core.review.subject import Subject
from ...core.run.nearby import nearby
from ...core.run.summary import STATUS_COLOURS
from ..common import tr
from .painting import Drawing, Picture, path_of, paths_by_group

MARGIN_M = 5.0  # around a group, to show its neighbours
SHAPE_MARGIN_M = 2.0  # likewise around a shape, which has half a tile
FINEST_PIXEL_M = 0.14  # a shed is not enlarged into a blur
COARSEST_PIXEL_M = 0.36  # two metres are still plain to see. A larger group is shown in part
FRAME_PX = 4


class View(NamedTuple):
    drawing: Drawing
    to_screen: QTransform
    is_part: bool  # of a group that is too large for the tile
    is_pair: bool  # the old shape on the left, and the new one on the right


class Tile(QAbstractButton):
    """Checked means wrong."""

    def __init__(self, size: QSize, mark: str) -> None:
        super().__init__()
        self._mark = mark
        self.setFixedSize(size)
        policy = self.sizePolicy()
        policy.setRetainSizeWhenHidden(True)  # so that the last sheet keeps its layout
        self.setSizePolicy(policy)
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.drawing = Drawing()
        self.is_bare = False  # while the lines are hidden
        self._to_screen = QTransform()
        self._is_part = self._is_pair = False

    @property
    def is_ready(self) -> bool:
        return self.drawing.picture is not None

    def clear(self) -> None:
        self.drawing = Drawing()
        self.setChecked(False)
        self.update()

    def show_view(self, view: View) -> None:
        self.drawing, self._to_screen, self._is_part, self._is_pair = view
        self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(*NO_DATA_COLOUR))
        if self.drawing.subject is None:
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._is_pair:
            self._paint_pair(painter)
        else:
            self.drawing.paint_backdrop(painter, self._to_screen)
            if not self.is_bare:
                self.drawing.paint_others(painter, self._to_screen)
                self.drawing.paint_group(painter, self._to_screen)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        wrong = QColor(STATUS_COLOURS[Status.REJECTED])
        if self.isChecked() or self.hasFocus():
            painter.setPen(QPen(wrong if self.isChecked() else QColor("white"), 2 * FRAME_PX))
            painter.drawRect(self.rect())
        self._paint_caption(painter, wrong if self.isChecked() else QColor(0, 0, 0, 150))

    def _paint_pair(self, painter: QPainter) -> None:
        half_px = self.width() // 2
        for is_new in (False, True):
            painter.save()
            painter.translate(is_new * half_px, 0)
            painter.setClipRect(0, 0, half_px - 1, self.height())
            self.drawing.paint_backdrop(painter, self._to_screen)
            if is_new and not self.is_bare:
                self.drawing.paint_as_new_shape(painter, self._to_screen)
            elif not self.is_bare:
                self.drawing.paint_as_drawn(painter, self._to_screen, is_faded=False)
            painter.restore()

    def _paint_caption(self, painter: QPainter, colour: QColor) -> None:
        words = [
            str(self.drawing.group_id),
            *[tr("in part")] * self._is_part,
            *[self._mark] * self.isChecked(),
        ]
        text = " · ".join(words)
        box = QRect(0, 0, self.fontMetrics().horizontalAdvance(text) + 10, self.fontMetrics().height() + 2)
        painter.fillRect(box, colour)
        painter.setPen(QColor("white"))
        painter.drawText(box, int(Qt.AlignmentFlag.AlignCenter), text)


def view_of(review: Review, group_id: int, rasters: RunRasters, of_photo: bool, size_px: np.ndarray) -> View:
    """On any thread."""
    state = review.groups[group_id]
    subject = Subject.of(review.file, state)
    is_pair = state.change == Change.RESHAPED
    boxes = [subject.bounds(state.pose), *(each.bounds for each in subject.drawn if is_pair)]
    low, high = np.reshape(bounds_around(np.reshape(boxes, (-1, 2))), (2, 2))
    size_px = size_px // (1 + is_pair, 1)
    needed_m = float(((high - low + 2 * (SHAPE_MARGIN_M if is_pair else MARGIN_M)) / size_px).max())
    pixel_m = min(max(needed_m, FINEST_PIXEL_M), np.inf if state.change else COARSEST_PIXEL_M)
    reach_m = size_px * pixel_m / 2
    centre = (low + high) / 2
    if is_part := needed_m > pixel_m:
        verdicts = review.state.verdicts_of(state)
        wall = subject.placed(subject.least_sure_wall(verdicts)[None], state.pose)[0]
        slack_m = np.maximum((high - low) / 2 + MARGIN_M - reach_m, 0)
        centre = np.clip(wall, centre - slack_m, centre + slack_m)
    bounds = (*(centre - reach_m).tolist(), *(centre + reach_m).tolist())

    drawing = Drawing(
        subject,
        state.pose,
        Picture.of(rasters.backdrop(of_photo, bounds, pixel_m)),
        rasters.wall_support(subject, state.pose),
        paths_by_group(each for each in nearby(review.file, bounds) if each.building),
        review.groups,
        path_of(ring for each in subject.drawn for ring in each.rings) if is_pair else None,
        group_id=group_id,
    )
    west, _, _, north = bounds
    to_screen = QTransform(1 / pixel_m, 0, 0, -1 / pixel_m, -west / pixel_m, north / pixel_m)
    return View(drawing, to_screen, is_part, is_pair)
