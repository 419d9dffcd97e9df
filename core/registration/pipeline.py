"""Registration from end to end. The dock, Processing and the command all come through here."""

from __future__ import annotations

import math
import os
from pathlib import Path

from ..data.pose import Pose
from ..data.raster import RasterSource
from ..data.result import Fit, Flag, Run, Verdict
from ..data.scene import Scene
from ..data.settings import Settings
from ..data.summary import Summary, summarise
from ..data.table import Table
from ..errors import BadSetting
from ..evidence.cues import Remembered
from ..evidence.height import HeightSource
from ..io.run_reader import check_run_destination
from ..io.run_writer import write_run
from ..progress import SILENT, Progress
from .checkpoint import Checkpoint
from .flags import flag_buildings
from .grouping import group_footprints
from .limits import check_limits
from .published import fit_published
from .robust import fit_robust
from .tiling import TileRunner

MAX_GROUP_SPAN_M = 300.0  # a wider chain of footprints does not err as one
MAX_THREADS = 4  # more gain nothing, since part of the work holds Python's lock


def register(
    footprints: Table,
    dsm: RasterSource,
    settings: Settings,
    progress: Progress = SILENT,
    runner: TileRunner | None = None,
) -> Run:
    scene = Scene.of(footprints, dsm, progress.part(0, 0.05), settings.height_unit)
    is_robust = settings.method == "robust"
    span_m = MAX_GROUP_SPAN_M if is_robust else math.inf
    groups = group_footprints(scene.footprints, settings.group_gap_m, progress.part(0.05, 0.1), span_m)
    inside = [group for group in groups if not scene.covered.isdisjoint(group.members)]
    outside = [group for group in groups if scene.covered.isdisjoint(group.members)]
    check_limits(inside, scene.surface, settings)
    if is_robust:
        source = Remembered(HeightSource(scene.surface))
        found = fit_robust(
            inside, source, settings, runner or TileRunner(threads_for(settings)), progress.part(0.1, 0.95)
        )
    else:
        found = fit_published(inside, scene.surface, settings, progress.part(0.1, 0.95))
    unmoved = [Fit(group, Pose(), Verdict(Flag.OUTSIDE, 0.0 if is_robust else None)) for group in outside]
    fits = flag_buildings([*found.fits, *unmoved], scene.surface.extent, progress.part(0.95, 1))
    return Run(scene, settings, fits, found.scene_offset, [*scene.warnings, *found.warnings])


def register_to_file(
    footprints: Table,
    dsm: RasterSource,
    out: Path,
    settings: Settings,
    progress: Progress,
    overwrite: bool = False,
    resumable: bool = False,
    scheduler: str | None = None,
) -> Summary:
    check_run_destination(out, [footprints.source, *dsm.info.files], overwrite)
    if scheduler and settings.method != "robust":
        raise BadSetting("The method on a cluster", settings.method, "robust, or leave out the scheduler")
    checkpoint = Checkpoint(out, footprints, [dsm.info], settings) if resumable else None
    run = register(
        footprints,
        dsm,
        settings,
        progress.part(0, 0.92),
        TileRunner(threads_for(settings), scheduler, checkpoint),
    )
    check_run_destination(out, [], overwrite)  # somebody may have begun to review it meanwhile
    write_run(run, out, progress.part(0.92, 1))
    if checkpoint:
        checkpoint.remove()
    if progress.on_progress:  # too late to cancel: the file is there
        progress.on_progress(progress.end)
    return summarise(run)


def threads_for(settings: Settings) -> int:
    return settings.workers or min(os.cpu_count() or 1, MAX_THREADS)
