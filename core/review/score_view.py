"""A group's scores as a picture, and the part of it that matters."""

from __future__ import annotations

import numpy as np

from ..data.pose import Pose
from ..data.result import Alternatives
from .backdrop import Backdrop, coloured

RAMP = np.array([(10, 15, 45), (0, 95, 150), (120, 175, 150), (255, 240, 120)])  # rises in lightness
FADE = 45.0  # the shortfall at which brightness falls to a third
CONTENDING = 25  # shifts with less shortfall are worth a look
LEAST_SIDE_M = 8.0  # so that a lone peak is seen with its surroundings
MARGIN_M = 2.0  # around the contenders


def score_backdrop(found: Alternatives) -> Backdrop:
    """Its plane is that of the shifts."""
    colours = coloured(np.exp(found.shortfall / -FADE), RAMP).astype(np.uint8)
    return Backdrop(colours, np.full(2, -len(colours) * found.step_m / 2), found.step_m)


def telling_square(found: Alternatives, pose: Pose) -> tuple[np.ndarray, float]:
    """The centre and side, in metres, of a square around the pose and all shifts that contend with it."""
    cells = np.argwhere(found.shortfall <= found.shortfall.min().astype(np.intp) + CONTENDING)[:, ::-1]
    contenders_m = (cells - len(found.shortfall) // 2) * found.step_m
    shifts_m = np.vstack([contenders_m, pose[:2], (found.neighbours or pose)[:2]])
    centre_m = (shifts_m.min(axis=0) + shifts_m.max(axis=0)) / 2
    return centre_m, max(float(np.ptp(shifts_m, axis=0).max()) + 2 * MARGIN_M, LEAST_SIDE_M)
