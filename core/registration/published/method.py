"""The published method for a scene's raster."""

from __future__ import annotations

import numpy as np

from ...data.group import Group
from ...data.result import Findings, Flag
from ...data.settings import Settings
from ...execution.progress import Progress
from ...execution.runner import SERIAL
from ...maths.sets import Partition
from ...rasters.scene import Scene
from ..chains import chain_footprints
from ..flags import building_flags, flags_of_wholes
from ..limits import check_limits
from .bulatov import fit_bulatov
from .fit import Fit, alignment_of
from .he import fit_he


def fit_published(scene: Scene, settings: Settings, progress: Progress) -> Findings:
    if scene.dsm:
        groups = chain_footprints(scene.footprints, settings.group_gap_m, progress.part(0, 0.05))
    else:
        groups = [Group([footprint]) for footprint in scene.footprints]
    covered = set(scene.covered)
    inside = [group for group in groups if not covered.isdisjoint(group.members)]
    outside = [group for group in groups if covered.isdisjoint(group.members)]
    check_limits(np.reshape([group.bounds for group in inside], (-1, 4)), scene, settings)

    fitting = progress.part(0.05, 0.95)
    fits: list[Fit] = []
    if scene.dsm:
        fits = fit_he(inside, scene.dsm, settings, fitting)
    elif scene.image:
        fits = fit_bulatov(inside, scene.image, scene.probability, settings, fitting)
    found = alignment_of([*fits, *(Fit(group, flag=Flag.OUTSIDE) for group in outside)], scene.inventory)

    found.buildings.flags[:] = building_flags(found.buildings, scene, SERIAL, progress.part(0.95, 1))
    found.groups.flags[:] = flags_of_wholes(
        found.groups.flags, found.buildings.flags, Partition(found.group_of)
    )
    return Findings(found)
