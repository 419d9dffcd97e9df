"""Registration from end to end. The dock, Processing and the command all come through here."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from pathlib import Path

from shapely.prepared import prep

from ..data.group import Group
from ..data.pose import Pose
from ..data.raster import RasterSource
from ..data.result import Fit, Flag, Run, Verdict
from ..data.scene import Scene
from ..data.settings import Settings
from ..data.summary import Summary, summarise
from ..data.table import Table
from ..evidence.cues import Remembered
from ..evidence.height import HeightSource
from ..io.run_reader import check_run_destination
from ..io.run_writer import write_run
from ..progress import SILENT, Progress
from .flags import flag_buildings
from .grouping import group_footprints
from .published import fit_published
from .robust import fit_robust
from .tiling import TileRunner

MAX_GROUP_SPAN_M = 300.0  # a wider chain of footprints does not err as one
MAX_THREADS = 4  # more gain nothing, since part of the work holds Python's lock


def register(footprints: Table, dsm: RasterSource, settings: Settings, progress: Progress = SILENT) -> Run:
    scene = Scene.of(footprints, dsm, progress.part(0, 0.05))
    is_robust = settings.method == "robust"
    span_m = MAX_GROUP_SPAN_M if is_robust else math.inf
    groups = group_footprints(scene.footprints, settings.group_gap_m, progress.part(0.05, 0.1), span_m)
    inside, outside = _split_by_coverage(groups, scene)
    if is_robust:
        runner = TileRunner(settings.workers or min(os.cpu_count() or 1, MAX_THREADS))
        source = Remembered(HeightSource(scene.surface))
        found = fit_robust(inside, source, settings, runner, progress.part(0.1, 0.95))
    else:
        found = fit_published(inside, scene.surface, settings, progress.part(0.1, 0.95))
    unmoved = [Fit(group, Pose(), Verdict(Flag.OUTSIDE, 0.0 if is_robust else None)) for group in outside]
    fits = flag_buildings([*found.fits, *unmoved], scene.surface.extent, progress.part(0.95, 1))
    return Run(scene, settings, fits, found.scene_offset, [*footprints.warnings, *found.warnings])


def register_to_file(
    footprints: Table,
    dsm: RasterSource,
    out: Path,
    settings: Settings,
    progress: Progress,
    overwrite: bool = False,
) -> Summary:
    check_run_destination(out, [footprints.source, dsm.info.source], overwrite)
    run = register(footprints, dsm, settings, progress.part(0, 0.95))
    check_run_destination(out, [], overwrite)  # somebody may have begun to review it meanwhile
    write_run(run, out, progress.part(0.95, 1))
    summary = summarise(run)
    if progress.on_progress:  # too late to cancel: the file is there
        progress.on_progress(progress.end)
    return summary


def _split_by_coverage(groups: Sequence[Group], scene: Scene) -> tuple[list[Group], list[Group]]:
    raster = prep(scene.surface.extent)
    covered = [any(raster.intersects(member.shape) for member in group.members) for group in groups]
    return [g for g, is_in in zip(groups, covered) if is_in], [
        g for g, is_in in zip(groups, covered) if not is_in
    ]
