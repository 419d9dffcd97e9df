"""Refusing, before the work, what would take too long or mean nothing."""

from __future__ import annotations

import numpy as np

from ..data.settings import Settings
from ..errors import PastLimit
from ..rasters.scene import Scene
from ..wording import figure

MAX_GROUP_SIZE_M = 3000.0  # a group is read as one window


def check_limits(bounds: np.ndarray, scene: Scene, settings: Settings) -> None:
    """Given the (n, 4) bounds of what moves as one."""
    surface = scene.surfaces[0]
    if settings.reach_m < surface.native_pixel_m:
        raise PastLimit(
            f"The maximum shift of {figure(settings.reach_m, 1)} m is less than a pixel of "
            f"“{surface.source.info.name}” ({figure(surface.native_pixel_m, 1)} m). "
            "Raise it, or use a finer raster."
        )
    size_m = (bounds[:, 2:] - bounds[:, :2]).max(initial=0)
    if size_m > MAX_GROUP_SIZE_M:
        raise PastLimit(
            f"Some footprints form one group {figure(size_m)} m across; "
            f"the limit is {figure(MAX_GROUP_SIZE_M)} m. "
            "Check that the layer holds buildings rather than parcels. "
            "With the published method, lower the group gap."
        )
