"""The method of He et al. 2023, Remote Sensing 15, 1443."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...data.group import Group
from ...data.pose import Pose
from ...data.result import Flag
from ...data.settings import Settings
from ...execution.progress import Progress, map_threaded
from ...maths.geometry import grow
from ...rasters.surface import Surface
from ..genetic import search_genetic
from .fit import Fit
from .grid_search import search_grid
from .ground import Areas
from .he_energy import PublishedEnergy, blurred
from .samples import Samples

COARSE_STEP_PX = 6  # of the paper's grid search
FINE_REACH_STEPS = 3  # the fine search may mend a coarse result that trees have led astray
FILTER_MARGIN_PX = 4  # for the blur and the Sobel filter


def fit_he(groups: Sequence[Group], surface: Surface, settings: Settings, progress: Progress) -> list[Fit]:
    areas = Areas(surface)
    step_m = COARSE_STEP_PX * surface.pixel_m
    reach = Pose(FINE_REACH_STEPS * step_m, FINE_REACH_STEPS * step_m, settings.max_rotation_deg)

    def fit(number: int) -> Fit:
        group = groups[number]
        rng = np.random.default_rng([settings.seed, number])
        energies = published_energies(group, surface, areas, settings, rng)
        if energies is None:
            return Fit(group, flag=Flag.NO_DATA)
        coarse, fine = energies
        start = search_grid(coarse, settings.reach_m, step_m)
        pose = search_genetic(fine, start, reach, rng, progress)
        before, after = fine.score(np.array([Pose(), pose])).tolist()
        is_far = max(abs(pose.x_m), abs(pose.y_m)) > settings.reach_m
        return Fit(group, pose, Flag.AT_LIMIT if is_far else Flag.NONE, before, after)

    # One thread unless asked: pygad runs in Python, so further threads only wait for each other.
    return map_threaded(fit, range(len(groups)), settings.workers or 1, progress)


def published_energies(
    group: Group, surface: Surface, areas: Areas, settings: Settings, rng: np.random.Generator
) -> tuple[PublishedEnergy, PublishedEnergy] | None:
    """The coarse and the fine energy, or None if there are no heights under the group."""
    swing_m = group.radius_m * math.radians(settings.max_rotation_deg)
    margin_m = (FINE_REACH_STEPS * COARSE_STEP_PX + FILTER_MARGIN_PX) * surface.pixel_m + swing_m
    window = surface.window(grow(group.bounds, settings.reach_m + margin_m))
    samples = Samples.of(group, surface.pixel_m, rng)
    if np.isnan(window.sample(samples.interior)).all():
        return None
    span = areas.at(group.pivot)
    dsm = blurred(window, span.ground_m)
    return (
        PublishedEnergy.coarse(samples, dsm, settings.coarse_weights),
        PublishedEnergy.fine(samples, dsm, span, settings.fine_weights),
    )
