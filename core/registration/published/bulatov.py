"""The published method for orthophotos: Bulatov's alignment of building outlines."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...data.footprint import covered_cells
from ...data.group import Group
from ...data.pose import Pose
from ...data.result import Flag
from ...data.settings import Settings
from ...evidence.base import Evidence
from ...execution.progress import Progress, map_threaded
from ...maths.geometry import grow
from ...rasters.image import Image
from ...rasters.surface import Surface
from .bulatov_energy import BulatovEnergy
from .fit import Fit

PYRAMID_PIXEL_M = 0.6  # the paper takes one step of 2 to 8, and finds a metre too coarse
PYRAMID_STEPS = (2, 8)  # the least and the greatest such step
COARSE_ALPHA = 0.5  # the paper's neutral value for the exhaustive search
STARTS = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))  # in half cells of the pyramid
TOLERANCE_PX = 0.1  # at which the simplex stops
NEIGHBOURS = 4  # whose median shift a building takes
MARGIN_PX = 6  # for the blurred weights and the gradient


def fit_bulatov(
    groups: Sequence[Group], image: Image, probability: Surface | None, settings: Settings, progress: Progress
) -> list[Fit]:
    """Each group is one footprint."""
    fine = image.at_pixel(0)
    coarse = image.at_pixel(fine.pixel_m * np.clip(round(PYRAMID_PIXEL_M / fine.pixel_m), *PYRAMID_STEPS))
    reach_px = max(1, int(settings.reach_m / coarse.pixel_m))

    def find(group: Group) -> Pose | None:
        rough = _energy(group, coarse, probability, settings.reach_m, COARSE_ALPHA, outside=False)
        exact = _energy(
            group,
            fine,
            probability,
            settings.reach_m,
            settings.alpha,
            settings.outside_weight == "decaying",
        )
        if exact is None:
            return None
        start = np.zeros(2)
        if rough is not None:
            scores = rough.whole_pixel_scores(reach_px)
            start = (np.array(divmod(int(np.argmax(scores)), len(scores)))[::-1] - reach_px) * coarse.pixel_m
        return search_simplex(
            exact, start, coarse.pixel_m, settings.reach_m, TOLERANCE_PX * fine.pixel_m, progress
        )

    poses = map_threaded(find, groups, settings.workers or 1, progress)
    found = [at for at, pose in enumerate(poses) if pose is not None]
    shifts = neighbours_median(
        np.array([groups[at].pivot for at in found]), np.array([poses[at] for at in found])
    )
    filtered = dict(zip(found, shifts.tolist()))
    return [
        Fit(group, Pose(*filtered.get(at, ())), Flag.NONE if at in filtered else Flag.NO_DATA)
        for at, group in enumerate(groups)
    ]


def search_simplex(
    evidence: Evidence,
    start: np.ndarray,
    step_m: float,
    reach_m: float,
    tolerance_m: float,
    progress: Progress,
) -> Pose:
    """Nelder-Mead over shifts from several starts, since it gets stuck."""
    from scipy import optimize  # slow to load, and of no use to the default method

    def cost(shift: np.ndarray) -> float:
        return -evidence.score(np.array([[*shift, 0]]))[0] if np.abs(shift).max() <= reach_m else 1e30

    results = []
    for first in start + np.array(STARTS) * step_m / 2:
        progress.check()
        simplex = first + np.array([[0, 0], [1, 0], [0, 1]]) * step_m
        options = {"initial_simplex": simplex, "xatol": tolerance_m, "fatol": math.inf}
        results.append(optimize.minimize(cost, first, method="Nelder-Mead", options=options))
    return Pose(*min(results, key=lambda each: each.fun).x.tolist())


def neighbours_median(places: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """With too few buildings to have that many neighbours, each keeps its own."""
    if len(places) <= NEIGHBOURS:
        return poses
    return np.median(poses[cKDTree(places).query(places, range(2, NEIGHBOURS + 2))[1]], axis=1)


def _energy(
    group: Group, image: Image, probability: Surface | None, reach_m: float, alpha: float, outside: bool
) -> BulatovEnergy | None:
    bounds = grow(group.bounds, reach_m + MARGIN_PX * image.pixel_m)
    window, colours = image.read(bounds)
    mask = covered_cells(window, group.members)
    if not (np.nan_to_num(window.values[mask]) > 0).any():
        return None
    doubt: np.ndarray | float = 1.0
    if probability is not None:
        doubt = 1 - np.nan_to_num(
            probability.window(grow(bounds, probability.pixel_m)).sample(window.centres())
        )
    elif (index := image.vegetation(bounds)) is not None:
        doubt = (index.values + 1) / 2  # the paper's 1 / (1 + red / infrared)
    return BulatovEnergy.of(window, image.as_bytes(colours).astype(np.float32), mask, doubt, alpha, outside)
