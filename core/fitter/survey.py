"""How a district's footprints lie to their roofs, as a sample of them shows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..maths.chances import softmax
from .marks import Marks

LEAST_M = 0.02  # of a misfit or a blur, so that each has a logarithm
USUAL_EAVES_M = 0.15  # where outlines follow the walls; as often they follow the roofs, and there are none
EAVES_SPREAD_M = 0.4  # around that, from one place to another
SHARED_SHARE = 0.5  # of the outlines' scatter in size, by which they may all be too large or too small
IMAGINED = 3  # footprints without eaves or a shift, so that a few do not speak for a whole place


class Survey(NamedTuple):
    eaves_m: float  # how far the roofs usually reach beyond their walls
    shift_m: complex  # of the roofs from the footprints, which all share
    misfit_m: float  # the usual distance between a wall and its roof's edge
    blur_m: float  # how unsure the fitter usually is of that edge

    @classmethod
    def of(cls, marks: Marks) -> Survey:
        seen = marks[marks.is_seen]
        if not len(seen):
            return cls(0.0, 0j, LEAST_M, 1.0)
        shifts_m = np.append(seen.shifts_m, np.zeros(IMAGINED))
        return cls(
            _eaves_m(seen.overhangs_m),
            complex(np.median(shifts_m.real), np.median(shifts_m.imag)),
            max(float(np.median(seen.misfits_m)), LEAST_M),
            max(float(np.median(seen.blurs_m)), LEAST_M),
        )


def _eaves_m(overhangs_m: np.ndarray) -> float:
    """The posterior mean. Outlines that scatter in size may well share a small error of size too."""
    usual_m = np.median(np.append(overhangs_m, np.zeros(IMAGINED)))
    scatter_m = 1.48 * np.median(np.abs(overhangs_m - np.median(overhangs_m)))
    variances_m2 = (SHARED_SHARE * scatter_m + LEAST_M) ** 2 + np.array([0, EAVES_SPREAD_M**2])
    _, has_eaves = softmax(
        -0.5 * ((usual_m - np.array([0, USUAL_EAVES_M])) ** 2 / variances_m2 + np.log(variances_m2))
    )
    return float(
        has_eaves * (USUAL_EAVES_M + (usual_m - USUAL_EAVES_M) * EAVES_SPREAD_M**2 / variances_m2[1])
    )
