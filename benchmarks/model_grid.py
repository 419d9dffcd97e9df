"""Comparing CityJSON roofs with a raster of heights, pixel by pixel."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from shapely.geometry import Polygon
from shapely.ops import unary_union

from footprint_aligner.core.data.raster import RasterInfo
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.maths.geometry import Shape, contains_points

from .solids import UPRIGHT, Face, normal_of

Solids = list[list[Face]]


def roof_faces(solids: Solids) -> list[Face]:
    return [face for faces in solids for face in faces if normal_of(face[0])[2] > UPRIGHT]


def outline_of(solids: Solids) -> Shape:
    floors = [face for faces in solids for face in faces if normal_of(face[0])[2] < -UPRIGHT]
    return unary_union([Polygon(face[0], face[1:]) for face in floors])


@dataclass(frozen=True)
class Grid:
    info: RasterInfo
    heights: np.ndarray  # row after row
    centres: np.ndarray  # (pixel, 2)

    @classmethod
    def of(cls, path: Path) -> Grid:
        with RasterFile(path) as source:
            info = source.info
            heights = source.read(0, 0, info.width, info.height).ravel()
        cells = np.indices((info.height, info.width))[::-1].reshape(2, -1).T
        return cls(info, heights, info.to_crs(cells + 0.5))

    def pixels_in(self, shape: Shape) -> np.ndarray:
        if shape.is_empty:
            return np.empty(0, np.intp)
        corners = self.info.to_pixels(np.reshape(shape.bounds, (2, 2)))
        low = np.floor(corners.min(axis=0)).clip(0).astype(np.intp)
        high = np.minimum(np.ceil(corners.max(axis=0)), (self.info.width, self.info.height)).astype(np.intp)
        near = np.add.outer(np.arange(low[1], high[1]) * self.info.width, np.arange(low[0], high[0])).ravel()
        return near[contains_points(shape, self.centres[near])]

    def covered_by(self, shapes: Iterable[Shape]) -> np.ndarray:
        is_covered = np.zeros(len(self.heights), bool)
        for shape in shapes:
            is_covered[self.pixels_in(shape)] = True
        return is_covered

    def roofs_of(self, buildings: Iterable[Solids]) -> np.ndarray:
        """The height at each pixel, or NaN."""
        heights = np.full(len(self.heights), np.nan)
        for outer, *holes in (face for solids in buildings for face in roof_faces(solids)):
            own = self.pixels_in(Polygon(outer, holes))
            normal = normal_of(outer)
            heights[own] = outer[0, 2] - (self.centres[own] - outer[0, :2]) @ normal[:2] / normal[2]
        return heights

    def rmses_m(self, buildings: list[tuple[Any, Solids]]) -> np.ndarray:
        """Of each building, over the pixels whose eight neighbours are its own too. NaN without any."""
        squares = np.square(self.roofs_of(solids for _, solids in buildings) - self.heights)
        around = np.add.outer(np.arange(-1, 2) * self.info.width, np.arange(-1, 2)).ravel()
        found = []
        for _, solids in buildings:
            pixels = self.pixels_in(outline_of(solids))
            own = squares[pixels[np.isin(pixels[:, None] + around, pixels).all(axis=1)]]
            found.append(np.sqrt(np.nanmean(own)) if np.isfinite(own).any() else np.nan)
        return np.array(found)

    def median_rmse_m(self, buildings: list[tuple[Any, Solids]]) -> float:
        return float(np.nanmedian(self.rmses_m(buildings)))
