"""The distance from any pixel near a building to the facades' contours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .camera import Camera
from .labels import Label, Labels
from .prism import Contour

MARGIN_PX = 100  # around the building, as in the paper
MARGIN_M = 4.0  # at least, where pixels are small
FINEST_M = 0.06  # finer pixels are skipped: labels are no sharper
MAX_SIDE_PX = 900  # of a cutout, which bounds time and memory
SMOOTHING_PX = 1.2  # against ragged labels
UPRIGHT = 0.3  # a contour whose normal is less upward than this is a facade's side
FAR_M = 10.0  # the distance where there is no contour


@dataclass(frozen=True)
class Cutout:
    corner: np.ndarray  # in the image
    step: int
    distances_m: np.ndarray  # (contour, row, column)
    is_covered: np.ndarray  # by vegetation or anything else

    @classmethod
    def of(cls, camera: Camera, labels: np.ndarray, points: np.ndarray) -> Cutout:
        pixels = camera.project(points)
        is_in = camera.lens.holds(pixels)
        pixels = pixels[is_in]
        middle = points[is_in][is_in.sum() // 2]
        pixel_m = float(np.linalg.norm(points[is_in].mean(axis=0) - camera.centre)) / camera.lens.focal_px[0]
        margin = max(MARGIN_PX, MARGIN_M / pixel_m)
        low = np.maximum(pixels.min(axis=0) - margin, 0).astype(np.intp)
        high = (pixels.max(axis=0) + margin).astype(np.intp)
        step = max(1, int(FINEST_M / pixel_m), int((high - low).max() / MAX_SIDE_PX))
        part = labels[low[1] : high[1] : step, low[0] : high[0] : step]
        masks = ((part == each).astype(np.float32) for each in Label)
        shares = np.array([ndimage.gaussian_filter(each, SMOOTHING_PX) for each in masks])
        clean = shares.argmax(axis=0)
        lower, higher = camera.project(middle + np.array([(0, 0, 0), (0, 0, 0.1)]))
        up = np.nan_to_num(higher - lower) + 1e-9  # in the image
        down_rows, along_rows = np.gradient(shares[Label.FACADE])
        sizes = np.hypot(along_rows, down_rows) * np.hypot(*up) + 1e-12
        upward = (along_rows * up[0] + down_rows * up[1]) / sizes
        on_ground = _border(clean == Label.FACADE, clean == Label.GROUND)
        on_roof = _border(clean == Label.FACADE, clean == Label.ROOF)
        contours = {
            Contour.FOOT: on_ground & (upward > UPRIGHT),
            Contour.EAVES: on_roof & (upward < -UPRIGHT),
            Contour.EDGE: on_ground & (np.abs(upward) <= UPRIGHT),
        }
        distances = [
            ndimage.distance_transform_edt(~each) * pixel_m * step
            if each.any()
            else np.full(each.shape, FAR_M)
            for each in contours.values()
        ]
        is_covered = (clean == Label.VEGETATION) | (clean == Label.OTHER)
        return cls(low, step, np.array(distances, np.float32), is_covered)

    def cells(self, pixels: np.ndarray) -> np.ndarray:
        """As fractional rows and columns."""
        return ((pixels - 0.5 - self.corner) / self.step)[:, ::-1]

    def shows(self, cells: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(~self.is_covered, np.nan_to_num(cells, nan=-9).T, order=0, cval=0)


@dataclass(frozen=True)
class Atlas:
    """All the distance images of a building's views, one below the other, so that one call reads them."""

    cutouts: Sequence[Cutout]
    distances_m: np.ndarray
    tops: np.ndarray  # (view, contour)

    @classmethod
    def of(cls, cameras: Sequence[Camera], labels: Labels, points: np.ndarray) -> Atlas:
        cutouts = [Cutout.of(each, labels(each), points) for each in cameras]
        images = [image for each in cutouts for image in each.distances_m]
        width = max(each.shape[1] for each in images)
        padded = [
            np.pad(each, [(0, 20), (0, width - each.shape[1])], constant_values=FAR_M) for each in images
        ]
        tops = np.cumsum([0, *map(len, padded[:-1])]).reshape(-1, len(Contour))
        return cls(cutouts, np.concatenate(padded), tops)

    def read(self, cells: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(self.distances_m, cells.reshape(-1, 2).T, order=1, cval=FAR_M)


def _border(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The pixels on both sides, so that it leans to neither."""
    return (first & ndimage.binary_dilation(second)) | (second & ndimage.binary_dilation(first))
