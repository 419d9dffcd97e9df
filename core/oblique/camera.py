"""Cameras with lens distortion.

Pixels count from the image's top left corner. A camera's axes are right, down and ahead.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..data.frame import Projection
from ..lazy import lazy

_RADII = np.linspace(0, 10, 4000)  # of rays a unit ahead, for inverting the distortion


@dataclass(frozen=True)
class Lens:
    """OpenCV's models, of which Brown's and the pinhole are cases."""

    width: int
    height: int
    focal_px: tuple[float, float]
    principal_px: tuple[float, float]
    radial: tuple[float, ...] = ()  # of r², r⁴ and so on
    tangential: tuple[float, float] = (0.0, 0.0)
    divisor: tuple[float, ...] = ()  # likewise, in the rational model
    is_fisheye: bool = False

    def pixels(self, rays: np.ndarray) -> np.ndarray:
        """Of (n, 3) directions. NaN behind the camera, and where the model would fold back into the image."""
        x, y = rays[:, :2].T / np.where(rays[:, 2] > 1e-9, rays[:, 2], np.nan)
        radii = np.hypot(x, y)
        p1, p2 = self.tangential
        gain = np.where(radii < self._widest, self._gain(radii), np.nan)
        bent = (
            x * gain + 2 * p1 * x * y + p2 * (radii**2 + 2 * x**2),
            y * gain + 2 * p2 * x * y + p1 * (radii**2 + 2 * y**2),
        )
        return np.column_stack(bent) * self.focal_px + self.principal_px

    def rays(self, pixels: np.ndarray) -> np.ndarray:
        """(n, 3) directions of (n, 2) pixels, a unit ahead. The radial part is inverted from a table."""
        radii = _RADII[self._widest >= _RADII]
        bent_radii = radii * self._gain(radii)

        def unbent(pixels: np.ndarray) -> np.ndarray:
            bent = (pixels - self.principal_px) / self.focal_px
            sizes = np.hypot(*bent.T) + 1e-12
            gains = np.interp(sizes, bent_radii, radii) / sizes
            return np.column_stack([bent * gains[:, None], np.ones(len(bent))])

        aim = pixels
        for _ in range(3 * any(self.tangential)):
            aim = aim + np.nan_to_num(pixels - self.pixels(unbent(aim)))
        return unbent(aim)

    def holds(self, pixels: np.ndarray) -> np.ndarray:
        x, y = pixels.T
        return (x >= 0) & (x < self.width) & (y >= 0) & (y < self.height)

    def _gain(self, radii: np.ndarray) -> np.ndarray:
        given = np.arctan(radii) if self.is_fisheye else radii
        above, below = (np.polyval([*terms[::-1], 1], given**2) for terms in (self.radial, self.divisor))
        return above / below * (given + 1e-12) / (radii + 1e-12)

    @lazy
    def _widest(self) -> float:
        folds = np.flatnonzero(np.diff(_RADII * self._gain(_RADII)) <= 0)
        return float(_RADII[folds[0] if len(folds) else -1])


@dataclass(frozen=True, eq=False)
class Camera:
    name: str  # of its image
    lens: Lens
    rotation: np.ndarray  # from the world's axes to the camera's
    centre: np.ndarray

    def project(self, points: np.ndarray) -> np.ndarray:
        return self.lens.pixels((points - self.centre) @ self.rotation.T)

    def rays(self, pixels: np.ndarray) -> np.ndarray:
        """(n, 3) unit directions in the world."""
        rays = self.lens.rays(pixels) @ self.rotation
        return rays / np.linalg.norm(rays, axis=1, keepdims=True)

    def in_frame(self, projection: Projection, height_unit_m: float) -> Camera:
        """Moved from its own CRS, and turned by the angle between the two grids."""
        here, east = projection.to_frame(self.centre[:2] + np.array([(0, 0), (1e-4, 0)]))
        cos, sin = (east - here) / np.hypot(*(east - here))
        turn = np.array([(cos, sin, 0), (-sin, cos, 0), (0, 0, 1)])
        centre = np.array([*here, self.centre[2] * height_unit_m])
        return replace(self, rotation=self.rotation @ turn, centre=centre)


@dataclass(frozen=True)
class Block:
    """The cameras of one flight."""

    cameras: list[Camera]
    crs_wkt: str | None = None  # None if the files do not say
