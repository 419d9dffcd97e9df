"""Simulated photos: textured walls, roofs, ground and trees, under a sun that casts shadows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

FACADE = 1
ROOF = 2
GROUND = 3
VEGETATION = 4
HALF_M = 60.0  # of the scene's side
WALL_COLOURS = np.array([(220, 210, 190), (165, 95, 75), (175, 175, 170), (205, 185, 130), (140, 145, 150)])
ROOF_COLOURS = np.array([(160, 80, 60), (90, 92, 98), (170, 170, 165), (110, 85, 70)])
GROUND_COLOURS = np.array([(95, 125, 70), (150, 135, 105), (105, 105, 108), (170, 168, 160)])
LEAF_COLOUR = (60, 95, 50)
WINDOW_COLOUR = (55, 65, 80)
SKY_LIGHT = 0.5


@dataclass(frozen=True)
class Paint:
    seed: int
    houses: Sequence[np.ndarray]  # their corners
    sun: np.ndarray  # far away
    sunlit: np.ndarray  # (row, column, 3): what the sun's rays through a level grid meet

    def photo(self, points: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """(row, column, 3) bytes, of what lies at such points."""
        normals = np.cross(*np.gradient(points, axis=(0, 1)))
        normals /= np.linalg.norm(normals, axis=2, keepdims=True) + 1e-12
        direct = (normals @ self.sun / np.linalg.norm(self.sun)).clip(0) * self._is_sunlit(points)
        grain = 1 + 0.07 * self._noise(points, 0.3) + 0.06 * self._noise(points, 1.5)
        grain += 0.25 * self._noise(points, 0.4) * (labels == VEGETATION)
        colours = self._colours(points, labels) * (grain * (SKY_LIGHT + 0.65 * direct))[..., None]
        blurred = ndimage.gaussian_filter(colours, (0.7, 0.7, 0))
        return (blurred + np.random.default_rng(0).normal(0, 3, colours.shape)).clip(1, 255).astype(np.uint8)

    def _colours(self, points: np.ndarray, labels: np.ndarray) -> np.ndarray:
        rng = np.random.default_rng(self.seed)
        plan = points[..., :2]
        house = np.argmin([np.square(plan - each.mean(axis=0)).sum(axis=2) for each in self.houses], axis=0)
        along = np.array([each[1] - each[0] + each[2] - each[1] for each in self.houses])
        along_m = np.sum(plan * (along / np.linalg.norm(along, axis=1, keepdims=True))[house], axis=2)
        is_window = (along_m % 2.2 < 0.9) & (points[..., 2] % 3 > 1.6)
        walls = np.where(is_window[..., None], WINDOW_COLOUR, rng.permutation(WALL_COLOURS)[house])
        roofs = rng.permutation(ROOF_COLOURS)[house] * (1 + 0.08 * np.sin(along_m * 9))[..., None]
        ground = GROUND_COLOURS[np.digitize(self._noise(points * (1, 1, 0), 9.0), (-0.3, 0.1, 0.5))]
        kinds = [(labels == each)[..., None] for each in (FACADE, ROOF, GROUND)]
        return np.select(kinds, [walls, roofs, ground], LEAF_COLOUR)

    def _noise(self, points: np.ndarray, grain_m: float) -> np.ndarray:
        values = np.random.default_rng([self.seed, round(10 * grain_m)]).normal(size=(97, 97, 13))
        return ndimage.map_coordinates(
            values, np.moveaxis(points / grain_m + 500, 2, 0), order=1, mode="wrap"
        )

    def _is_sunlit(self, points: np.ndarray) -> np.ndarray:
        east, north, _ = np.moveaxis(points - self.sun * points[..., 2:] / self.sun[2], 2, 0)
        cells = np.array([HALF_M - north, HALF_M + east]) * len(self.sunlit) / (2 * HALF_M) - 0.5
        return ndimage.map_coordinates(self.sunlit[..., 2], cells, order=0, cval=-1e3) < points[..., 2] + 0.5
