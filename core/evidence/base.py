"""The evidence seam: all that a search knows of any raster."""

from __future__ import annotations

from typing import Protocol

import numpy as np


class Evidence(Protocol):
    """What a raster says about one group."""

    def score(self, poses: np.ndarray) -> np.ndarray:
        """How well the group fits under each of (n, 3) poses about its pivot. Higher is better."""
        ...
