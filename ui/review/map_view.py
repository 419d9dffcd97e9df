"""What the review shows on the map.

While one group is looked at from close by, the overlay stands in for the run's layers. Those are then only
left out of the canvas: their ticks and styles, and the user's own layers, are never touched.
"""

from __future__ import annotations

import math
from enum import Enum, auto
from typing import Any

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.data.footprint import Footprint
from ...core.data.pose import Pose
from ...core.data.result import SURE
from ...core.maths.geometry import Bounds, bounds_around, grow
from ...core.review.editing import EditableOutline
from ...core.review.review import Review
from ...core.review.run_rasters import RunRasters
from ...core.review.subject import Subject
from ...core.review.wall_support import WallSupport
from ...core.run import layout
from ...core.run.nearby import nearby
from .. import run_layers
from ..common import ROLE_PROPERTY
from .background import Background
from .canvas_frame import CanvasFrame
from .overlay import Overlay, Showing
from .painting import Drawing, Picture, path_of, paths_by_group

LEAST_VIEW_M = 55.0  # enough to see the neighbours
VIEW_MARGIN = 0.1  # of a group's size, on each side
WIDEST_VIEW_M = 1000.0  # from further away the run's layers are shown, which QGIS draws faster
READ_MARGIN = 0.15  # of the view, for a short pan
_ROLES = frozenset({layout.BUILDINGS, layout.ORIGINALS, layout.SHIFTS, layout.GROUPS, layout.PROPOSALS})
_LEFT_OUT = {
    Showing.BOTH: frozenset[str](),
    Showing.OLD: _ROLES - {layout.ORIGINALS},
    Showing.NEW: frozenset({layout.ORIGINALS, layout.SHIFTS}),
}


class Underneath(Enum):
    HEIGHTS = auto()
    PHOTO = auto()
    MAP = auto()  # the user's own layers


class MapView(QObject):
    supportChanged = pyqtSignal()

    def __init__(self, iface: Any, review: Review) -> None:
        super().__init__()
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self._review = review
        self.background = Background()
        self.frame = CanvasFrame(self._canvas, self.layers[layout.BUILDINGS].crs(), review.file.projection)
        self.overlay = Overlay(self._canvas)
        self.overlay.drawing.states = review.groups
        self.rasters: RunRasters | None = None
        self.underneath = Underneath.MAP
        self.is_active = False  # whether the review's tool is
        self._left_out: frozenset[str] = frozenset()  # roles of the run's layers
        self._canvas.extentsChanged.connect(self.refresh)
        self._canvas.layersChanged.connect(self._leave_out_layers)

    @property
    def layers(self) -> dict[str, Any]:
        """Looked up each time, since the user may remove any of them."""
        return run_layers.layers_of(QgsProject.instance(), self._review.file.path)

    @property
    def drawing(self) -> Drawing:
        return self.overlay.drawing

    def choose(self, group_id: int | None, subject: Subject | None, pose: Pose) -> None:
        drawing = self.drawing
        drawing.group_id = group_id
        drawing.subject = subject
        drawing.support = drawing.picked = None
        drawing.drawn = None
        drawing.shapes = self._shapes()
        self.background.forget("drawn")
        if subject:
            rings = [ring for each in subject.drawn for ring in each.rings]
            self.background.ask("drawn", lambda: path_of(rings), self._show_drawn)
        drawing.unsure = self._unsure_among_sure(subject) if subject else ()
        self.overlay.showing = Showing.BOTH
        self.pose(pose)

    def pose(self, pose: Pose) -> None:
        """The walls keep their colours until they have been judged at the new place."""
        self.drawing.pose = pose
        self.drawing.editable = None  # until it has come to rest
        self.overlay.update()
        self.background.forget("support")
        subject = self.drawing.subject
        rasters = self.rasters
        if subject and rasters:
            self.background.ask("support", lambda: rasters.wall_support(subject, pose), self._show_support)

    def show_handles(self, outline: EditableOutline | None) -> None:
        self.drawing.editable = outline
        self.overlay.update()

    def follow_proposals(self) -> None:
        """After decisions, which may have added, moved or rejected some."""
        if layout.PROPOSALS not in self.layers:
            run_layers.add_proposals(QgsProject.instance(), self._review.file.path)
        self.drawing.shapes = self._shapes()
        self.read_others()

    def preview(self, outline: EditableOutline | None) -> None:
        """In place of the chosen outline, while it is being edited."""
        self.drawing.edited = outline
        self.overlay.update()

    def pick(self, building: int | None) -> None:
        subject = self.drawing.subject
        self.drawing.picked = None
        if subject and len(subject.members) > 1:
            picked = (each for each in subject.unposed.members if subject.members[each.row] == building)
            self.drawing.picked = next(picked, None)
        self.overlay.update()

    def zoom(self) -> None:
        """To the chosen group, where it was and where it is."""
        if subject := self.drawing.subject:
            boxes = [subject.bounds(self.drawing.pose), *(each.bounds for each in subject.drawn)]
            self.frame.show(_with_surroundings(bounds_around(np.reshape(boxes, (-1, 2)))))

    def zoom_to_run(self) -> None:
        """Unless some of it is in view."""
        extent = self._canvas.mapSettings().layerExtentToOutputExtent(
            self.layers[layout.BUILDINGS], self.layers[layout.BUILDINGS].extent()
        )
        if not extent.intersects(self._canvas.extent()):
            self._canvas.setExtent(extent)
            self._canvas.refresh()

    def flip(self) -> None:
        self.overlay.showing = Showing.NEW if self.overlay.showing is Showing.OLD else Showing.OLD
        self._show()

    def hide_ours(self, is_hidden: bool) -> None:
        self.overlay.is_hidden = is_hidden
        self._show()

    def highlight(self, buildings: list[int]) -> None:
        if (layer := self.layers.get(layout.BUILDINGS)) and (buildings or layer.selectedFeatureCount()):
            layer.selectByIds(buildings)

    def refresh(self) -> None:
        """After the view, the chosen group or what lies underneath has changed."""
        overlay = self.overlay
        overlay.updatePosition()
        overlay.to_screen = self.frame.to_screen()
        view = self.frame.view()
        span_m = _span_m(view)
        is_close = overlay.to_screen is not None and span_m <= WIDEST_VIEW_M
        overlay.stands_in = self.is_active and is_close and self.drawing.subject is not None
        overlay.covers = (
            overlay.stands_in and self.rasters is not None and self.underneath is not Underneath.MAP
        )
        self._show()
        rasters = self.rasters
        if overlay.covers and rasters and overlay.to_screen is not None:
            bounds = grow(view, READ_MARGIN * span_m)
            pixel_m = 1 / math.sqrt(abs(overlay.to_screen.determinant()))
            of_photo = self.underneath is Underneath.PHOTO
            self.background.ask(
                "picture", lambda: Picture.of(rasters.backdrop(of_photo, bounds, pixel_m)), self._show_picture
            )
        self.read_others()

    def read_others(self) -> None:
        if self.overlay.stands_in:
            file = self._review.file
            bounds = self.frame.view()
            self.background.ask("others", lambda: paths_by_group(nearby(file, bounds)), self._show_others)

    def repaint_layers(self) -> None:
        for layer in self.layers.values():
            layer.triggerRepaint()
        self.overlay.update()

    def remove(self) -> None:
        self._canvas.extentsChanged.disconnect(self.refresh)
        self._canvas.layersChanged.disconnect(self._leave_out_layers)
        self.background.shut_down()
        self.highlight([])
        self._canvas.scene().removeItem(self.overlay)
        if self._left_out:
            self._iface.layerTreeCanvasBridge().setCanvasLayers()

    def _shapes(self) -> set[int]:
        group_id = self.drawing.group_id
        return (
            set(self._review.shapes_in([group_id])) if group_id in self._review.groups and group_id else set()
        )

    def _unsure_among_sure(self, subject: Subject) -> list[Footprint]:
        verdicts = [self._review.state.verdicts[number - 1] for number in subject.members]
        if not any(each.reaches(SURE) for each in verdicts):
            return []
        return [each for each in subject.unposed.members if not verdicts[each.row].reaches(SURE)]

    def _show(self) -> None:
        overlay = self.overlay
        overlay.update()
        left_out = _ROLES if overlay.stands_in or overlay.is_hidden else _LEFT_OUT[overlay.showing]
        if left_out != self._left_out:
            self._left_out = left_out
            self._iface.layerTreeCanvasBridge().setCanvasLayers()
            self._leave_out_layers()

    def _leave_out_layers(self) -> None:
        layers = self._canvas.layers()
        kept = [each for each in layers if each.customProperty(ROLE_PROPERTY) not in self._left_out]
        if len(kept) < len(layers):
            self._canvas.setLayers(kept)

    def _show_support(self, support: WallSupport) -> None:
        self.drawing.support = support
        self.overlay.update()
        self.supportChanged.emit()

    def _show_picture(self, picture: Picture) -> None:
        self.drawing.picture = picture
        self.overlay.update()

    def _show_drawn(self, path: Any) -> None:
        self.drawing.drawn = path
        self.overlay.update()

    def _show_others(self, paths: dict[int, Any]) -> None:
        self.drawing.others = paths
        self.overlay.update()


def _span_m(bounds: Bounds) -> float:
    west, south, east, north = bounds
    return max(east - west, north - south)


def _with_surroundings(bounds: Bounds) -> Bounds:
    span_m = _span_m(bounds)
    return grow(bounds, max(VIEW_MARGIN * span_m, (LEAST_VIEW_M - span_m) / 2))
