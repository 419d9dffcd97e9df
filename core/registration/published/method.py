"""The published method for a scene's raster."""

from __future__ import annotations

from ...data.group import Group
from ...data.pose import Pose
from ...data.result import Findings, Fit, Flag, Verdict
from ...data.settings import Settings
from ...execution.progress import Progress
from ...rasters.scene import Scene
from ..chains import chain_footprints
from ..flags import flag_buildings
from ..limits import check_limits
from .bulatov import fit_bulatov
from .he import fit_he


def fit_published(scene: Scene, settings: Settings, progress: Progress) -> Findings:
    if scene.dsm:
        groups = chain_footprints(scene.footprints, settings.group_gap_m, progress.part(0, 0.05))
    else:
        groups = [Group([footprint]) for footprint in scene.footprints]
    inside = [group for group in groups if not scene.covered.isdisjoint(group.members)]
    outside = [group for group in groups if scene.covered.isdisjoint(group.members)]
    check_limits(inside, scene, settings)
    fitting = progress.part(0.05, 0.95)
    fits: list[Fit] = []
    if scene.dsm:
        fits = fit_he(inside, scene.dsm, settings, fitting)
    elif scene.image:
        fits = fit_bulatov(inside, scene.image, scene.probability, settings, fitting)
    fits += [Fit(group, Pose(), Verdict(Flag.OUTSIDE)) for group in outside]
    return Findings(flag_buildings(fits, scene.extent, progress.part(0.95, 1)))
