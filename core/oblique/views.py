"""What each camera sees of a prism, and which cameras to use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.raster import Window
from ..maths.geometry import oriented_rings
from .camera import Camera
from .prism import Contour, Prism

MAX_VIEWS = 8  # of one block; each further one adds little
MAX_CANDIDATES = 60  # the nearest cameras, among which those are chosen
MAX_PIXEL_M = 0.5  # on the building; a coarser view adds nothing to a DSM
MIN_FACING = 0.15  # the cosine between a wall's normal and the way to the camera
OWN_REACH_M = 3.0  # this near to the footprint, what the DSM shows may be the building itself
SIGHT_STEPS_M = np.arange(1.0, 45.0, 1.0)  # along a line of sight, where obstacles are sought
CLEARANCE_M = 1.0  # by which one must rise above it, given the DSM's errors
REPEAT_WORTH = 0.5  # of a second look at a wall from the same side


@dataclass(frozen=True)
class Sight:
    prism: Prism
    obstacles: Window  # the DSM without the prism's own building

    @classmethod
    def of(cls, prism: Prism, dsm: Window) -> Sight:
        own = dsm.within(oriented_rings(prism.group.outline.buffer(OWN_REACH_M, 2)))
        hidden = own | ~dsm.valid
        return cls(prism, replace(dsm, values=np.where(hidden, prism.ground_z.min() - 10, dsm.values)))

    def facing(self, camera: Camera, unknowns: np.ndarray, points: np.ndarray) -> np.ndarray:
        """For each mark, how squarely the camera sees it, from 0 if it cannot to 1."""
        prism = self.prism
        marks = self.prism.marks
        towards = camera.centre - points
        normals = prism.normals(unknowns)
        level = towards[:, 0] + 1j * towards[:, 1]
        own, before = (
            (level / normals[walls]).real / np.linalg.norm(towards, axis=1)
            for walls in (marks.wall, np.argsort(prism.following)[marks.wall])
        )
        # An upright edge is a contour only where one of its two walls is turned away.
        facing = np.where(marks.contour == Contour.EDGE, np.maximum(own, before) * (own * before < 0), own)
        facing *= (facing > MIN_FACING) & camera.lens.holds(camera.project(points))
        at = np.flatnonzero(facing)
        slopes = towards[at] / np.abs(level[at, None])
        is_behind_dsm = self._is_behind_dsm(points[at], slopes)
        facing[at] *= ~(is_behind_dsm | self._is_behind_walls(unknowns, points[at], slopes))
        return facing

    def _is_behind_dsm(self, points: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        path = points[:, None] + slopes[:, None] * SIGHT_STEPS_M[:, None]
        return (self.obstacles.sample(path[..., :2]) > path[..., 2] + CLEARANCE_M).any(axis=1)

    def _is_behind_walls(self, unknowns: np.ndarray, points: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        corners = self.prism.corners + self.prism.moves(unknowns)
        starts = (corners - (points[:, :1] + 1j * points[:, 1:2])) / (slopes[:, :1] + 1j * slopes[:, 1:2])
        ends = starts[:, self.prism.following]  # in axes along each line of sight
        is_crossed = starts.imag * ends.imag < 0
        shares = starts.imag / np.where(is_crossed, (starts - ends).imag, 1)
        ahead_m = starts.real + (ends - starts).real * shares
        top_z = self.prism.ground_z.mean() + self.prism.heights(unknowns).max()
        return (is_crossed & (ahead_m > 0.3) & (points[:, 2:] + ahead_m * slopes[:, 2:] < top_z)).any(axis=1)


def cameras_on(prism: Prism, cameras: Sequence[Camera]) -> list[Camera]:
    """The nearest that have some of it in their picture, and fine enough."""
    feet = np.column_stack([prism.corners.real, prism.corners.imag, prism.ground_z])
    distances = np.linalg.norm(np.array([each.centre for each in cameras]) - feet.mean(axis=0), axis=1)
    found: list[Camera] = []
    for at in np.argsort(distances).tolist():
        camera = cameras[at]
        pixel_m = distances[at] / camera.lens.focal_px[0]
        if pixel_m < MAX_PIXEL_M and camera.lens.holds(camera.project(feet)).any():
            found.append(camera)
            if len(found) == MAX_CANDIDATES:
                break
    return found


def chosen_views(sight: Sight, candidates: Sequence[Camera]) -> list[Camera]:
    """One by one, the view that adds most: unhidden wall seen squarely, from a new side."""
    prism = sight.prism
    points, _ = prism.placed(prism.start)
    left = {each: sight.facing(each, prism.start, points) for each in candidates}
    ways = {each: (way := each.centre - points.mean(axis=0)) / np.linalg.norm(way) for each in candidates}
    chosen: dict[Camera, np.ndarray] = {}

    def gain(camera: Camera) -> float:
        repeats = sum(
            (seen > 0) * (1 + (ways[camera] @ ways[other] > 0.95)) for other, seen in chosen.items()
        )
        return float(np.sum(left[camera] * REPEAT_WORTH**repeats))

    while left and len(chosen) < MAX_VIEWS and gain(best := max(left, key=gain)) > 0:
        chosen[best] = left.pop(best)
    return list(chosen)
