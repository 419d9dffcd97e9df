"""Registration from end to end."""

from __future__ import annotations

import os
from collections.abc import Sequence

from ..data.group import Group
from ..data.pose import Pose
from ..data.result import Findings, Fit, Flag, Run, Verdict
from ..data.scene import Rasters, Scene
from ..data.settings import Settings
from ..data.table import Table
from ..errors import BadSetting, NoRaster
from ..execution.runner import TileRunner
from ..progress import SILENT, Progress
from .flags import flag_buildings
from .grouping import group_footprints
from .limits import check_limits
from .published.bulatov import fit_bulatov
from .published.he import fit_published
from .robust.method import fit_robust

MAX_GROUP_SPAN_M = 300.0  # a wider chain of footprints does not err as one
MAX_THREADS = 4  # more gain nothing, since part of the work holds Python's lock


def register(
    footprints: Table,
    rasters: Rasters,
    settings: Settings,
    progress: Progress = SILENT,
    runner: TileRunner | None = None,
) -> Run:
    _check_method(rasters, settings)
    scene = Scene.of(footprints, rasters, progress.part(0, 0.05), settings.height_unit)
    groups = _groups(scene, settings, progress.part(0.05, 0.1))
    inside = [group for group in groups if not scene.covered.isdisjoint(group.members)]
    outside = [group for group in groups if scene.covered.isdisjoint(group.members)]
    check_limits(inside, scene, settings)
    found = _fit(
        inside, scene, settings, runner or TileRunner(threads_for(settings)), progress.part(0.1, 0.95)
    )
    unmoved = [
        Fit(group, Pose(), Verdict(Flag.OUTSIDE, 0.0 if settings.method == "robust" else None))
        for group in outside
    ]
    fits = flag_buildings([*found.fits, *unmoved], scene.extent, progress.part(0.95, 1))
    return Run(scene, settings, fits, found.scene_offset, [*scene.warnings, *found.warnings])


def threads_for(settings: Settings) -> int:
    return settings.workers or min(os.cpu_count() or 1, MAX_THREADS)


def _check_method(rasters: Rasters, settings: Settings) -> None:
    if not (rasters.dsm or rasters.ortho):
        raise NoRaster
    if settings.method == "published" and rasters.dsm and rasters.ortho:
        raise BadSetting(
            "The method for a DSM and an orthophoto together", "published", "robust, or one raster"
        )
    if rasters.probability and (settings.method != "published" or not rasters.ortho):
        raise BadSetting(
            "The method for a building probability", settings.method, "published with an orthophoto"
        )


def _groups(scene: Scene, settings: Settings, progress: Progress) -> list[Group]:
    if settings.method == "robust":
        return group_footprints(scene.footprints, settings.group_gap_m, progress, MAX_GROUP_SPAN_M)
    if scene.dsm:
        return group_footprints(scene.footprints, settings.group_gap_m, progress)
    return [Group([footprint], [0]) for footprint in scene.footprints]


def _fit(
    groups: Sequence[Group], scene: Scene, settings: Settings, runner: TileRunner, progress: Progress
) -> Findings:
    if settings.method == "published" and scene.dsm:
        return fit_published(groups, scene.dsm, settings, progress)
    if settings.method == "published" and scene.image:
        return fit_bulatov(groups, scene.image, scene.probability, settings, progress)
    return fit_robust(groups, scene, settings, runner, progress)
