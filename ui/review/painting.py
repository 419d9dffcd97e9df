"""A group on its backdrop, as the map and the sheet both draw it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QPolygonF, QTransform

from ...core.data.footprint import Footprint
from ...core.data.pose import Pose
from ...core.data.result import Status
from ...core.review.backdrop import Backdrop
from ...core.review.editing import EditableOutline
from ...core.review.subject import Subject
from ...core.review.wall_support import WallSupport
from ...core.run.nearby import Nearby
from ...core.run.state import GroupState
from ...core.run.summary import STATUS_COLOURS
from ..styles import YELLOW

SUPPORTED = "#00e5ff"
UNSUPPORTED = "#ff7a00"  # apart in lightness and by dashes too
UNJUDGED = "#ffffff"
NEW_SHAPE = "#ff5cf0"
CASING = QColor(0, 0, 0, 130)  # under each line, so that it shows on white roofs too
LINE_PX = 1.5  # thin, so that it hides no wall
CASING_PX = 3.0
DASHES_PX = (6, 4)
FADED = 165  # of 255
MARK_PX = 7  # the radius of a question mark
HANDLE_PX = 3.0  # and of a corner that can be dragged


@dataclass(frozen=True)
class Picture:
    image: QImage
    to_frame: QTransform  # from its pixels

    @classmethod
    def of(cls, backdrop: Backdrop) -> Picture:
        height, width, _ = backdrop.colours.shape
        pixels = backdrop.colours.tobytes()
        image = QImage(pixels, width, height, 3 * width, QImage.Format.Format_RGB888)
        to_frame = QTransform(backdrop.pixel_m, 0, 0, backdrop.pixel_m, *backdrop.corner.tolist())
        return cls(image.convertToFormat(QImage.Format.Format_RGB32), to_frame)

    def paint(self, painter: QPainter, to_screen: QTransform) -> None:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.setTransform(self.to_frame * to_screen, True)
        painter.drawImage(0, 0, self.image)
        painter.restore()


@dataclass
class Drawing:
    """All is in the run's frame. Any part may be missing, as while it is being read."""

    subject: Subject | None = None
    pose: Pose = field(default_factory=Pose)
    picture: Picture | None = None
    support: WallSupport | None = None
    others: Mapping[int, QPainterPath] = field(default_factory=dict)  # by group
    states: Mapping[int, GroupState] = field(default_factory=dict)
    drawn: QPainterPath | None = None  # the group as it was in the input
    unsure: Sequence[Footprint] = ()  # of the unposed group
    picked: Footprint | None = None  # likewise
    group_id: int | None = None
    shapes: Collection[int] = ()  # those of `others` that are the group's new shapes
    editable: EditableOutline | None = None  # where it lies
    edited: EditableOutline | None = None  # that, while a corner or a wall of it is dragged

    def paint_backdrop(self, painter: QPainter, to_screen: QTransform) -> None:
        if self.picture is not None:
            self.picture.paint(painter, to_screen)

    def paint_others(self, painter: QPainter, to_screen: QTransform) -> None:
        for group_id, path in self.others.items():
            if (
                group_id != self.group_id
                and group_id not in self.shapes
                and (state := self.states.get(group_id))
            ):
                colour = QColor(STATUS_COLOURS[Status(state.status)])
                colour.setAlpha(FADED)
                painter.strokePath(to_screen.map(path), QPen(colour, 1))

    def paint_as_drawn(self, painter: QPainter, to_screen: QTransform, is_faded: bool) -> None:
        if self.drawn is None:
            return
        path = to_screen.map(self.drawn)
        colour = QColor(YELLOW)
        if is_faded:
            colour.setAlpha(FADED)
            painter.strokePath(path, QPen(colour, 1, Qt.PenStyle.DotLine))
        else:
            _paint_path(painter, path, YELLOW)

    def paint_as_new_shape(self, painter: QPainter, to_screen: QTransform) -> None:
        if self.subject is not None:
            _paint_walls(painter, to_screen, self.subject.stretches.ends, NEW_SHAPE)

    def paint_shapes(self, painter: QPainter, to_screen: QTransform) -> None:
        """The group's new shapes, which move along while it is dragged."""
        state = self.states.get(self.group_id or 0)
        if self.subject is None or state is None:
            return
        unposing, _ = _posing(self.subject.pivot, state.pose).inverted()
        posed = unposing * _posing(self.subject.pivot, self.pose) * to_screen
        for group_id in filter(self.others.__contains__, self.shapes):
            _paint_path(painter, posed.map(self.others[group_id]), NEW_SHAPE)

    def paint_group(self, painter: QPainter, to_screen: QTransform) -> None:
        if self.subject is None:
            return
        posed = _posing(self.subject.pivot, self.pose) * to_screen
        ends = self.subject.stretches.ends
        if self.edited is not None:
            _paint_path(painter, to_screen.map(path_of(self.edited.rings)), UNJUDGED)
        elif self.support is None:
            _paint_walls(painter, posed, ends, UNJUDGED)
        else:
            is_judged = self.support.is_supported | self.support.is_unsupported
            _paint_walls(painter, posed, ends[~is_judged], UNJUDGED)
            _paint_walls(painter, posed, ends[self.support.is_unsupported], UNSUPPORTED, is_dashed=True)
            _paint_walls(painter, posed, ends[self.support.is_supported], SUPPORTED)
        if self.picked is not None:
            painter.strokePath(
                posed.map(path_of(self.picked.rings)), QPen(QColor(UNJUDGED), 1, Qt.PenStyle.DotLine)
            )
        for footprint in self.unsure:
            _paint_question(painter, posed.map(QPointF(*footprint.centroid.tolist())))

    def paint_handles(self, painter: QPainter, to_screen: QTransform) -> None:
        if self.editable is None:
            return
        painter.setPen(QColor("black"))
        painter.setBrush(QColor(UNJUDGED))
        for x, y in np.concatenate((self.edited or self.editable).rings).tolist():
            painter.drawEllipse(to_screen.map(QPointF(x, y)), HANDLE_PX, HANDLE_PX)


def path_of(rings: Iterable[np.ndarray]) -> QPainterPath:
    path = QPainterPath()
    for ring in rings:
        path.addPolygon(QPolygonF([QPointF(x, y) for x, y in ring.tolist()]))
    return path


def paths_by_group(found: Iterable[Nearby]) -> dict[int, QPainterPath]:
    rings: dict[int, list[np.ndarray]] = {}
    for group_id, _, footprint in found:
        rings.setdefault(group_id or 0, []).extend(footprint.rings)
    return {group_id: path_of(each) for group_id, each in rings.items()}


def _posing(pivot: np.ndarray, pose: Pose) -> QTransform:
    x, y = pivot.tolist()
    return QTransform().translate(x + pose.x_m, y + pose.y_m).rotate(pose.rotation_deg).translate(-x, -y)


def _paint_path(painter: QPainter, path: QPainterPath, colour: str) -> None:
    painter.strokePath(path, QPen(CASING, CASING_PX))
    painter.strokePath(path, QPen(QColor(colour), LINE_PX))


def _paint_walls(
    painter: QPainter, to_screen: QTransform, ends: np.ndarray, colour: str, is_dashed: bool = False
) -> None:
    lines = [to_screen.map(QLineF(*each)) for each in ends.reshape(-1, 4).tolist()]
    for pen in (QPen(CASING, CASING_PX), QPen(QColor(colour), LINE_PX)) if lines else ():
        if is_dashed:
            pen.setCapStyle(Qt.PenCapStyle.FlatCap)
            pen.setDashPattern([length_px / pen.widthF() for length_px in DASHES_PX])
        painter.setPen(pen)
        painter.drawLines(lines)


def _paint_question(painter: QPainter, centre: QPointF) -> None:
    box = QRectF(centre.x() - MARK_PX, centre.y() - MARK_PX, 2 * MARK_PX, 2 * MARK_PX)
    painter.setPen(QColor("black"))
    painter.setBrush(QColor(UNSUPPORTED))
    painter.drawEllipse(box)
    painter.drawText(box, int(Qt.AlignmentFlag.AlignCenter), "?")
