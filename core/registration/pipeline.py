"""Registration from end to end."""

from __future__ import annotations

from ..data.settings import Settings
from ..data.table import Table
from ..errors import BadSetting, NoRaster
from ..execution.progress import SILENT, Progress
from ..execution.runner import Runner
from ..rasters.scene import Rasters, Scene
from ..run.run import Run
from .published.method import fit_published
from .robust import fit_robust


def register(
    footprints: Table,
    rasters: Rasters,
    settings: Settings,
    progress: Progress = SILENT,
    runner: Runner | None = None,
) -> Run:
    _check_method(rasters, settings)
    with (runner or Runner(settings.workers)).started() as runner:
        scene = Scene.of(footprints, rasters, progress.part(0, 0.03), settings.height_unit, runner=runner)
        if settings.method == "robust":
            found = fit_robust(scene, settings, runner, progress.part(0.03, 1))
        else:
            found = fit_published(scene, settings, progress.part(0.03, 1))
    return Run(scene, settings, found.alignment, found.scene_offset, [*scene.warnings, *found.warnings])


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
