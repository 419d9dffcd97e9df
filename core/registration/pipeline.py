"""Registration from end to end. The dock, Processing and the command all come through here."""

from __future__ import annotations

from pathlib import Path

from ..data.raster import RasterSource
from ..data.result import Run
from ..data.scene import Scene
from ..data.settings import Settings
from ..data.summary import Summary, summarise
from ..data.table import Table
from ..io.run_reader import check_run_destination
from ..io.run_writer import write_run
from ..progress import SILENT, Progress
from .flags import flag_buildings
from .grouping import group_footprints
from .published import fit_published


def register(footprints: Table, dsm: RasterSource, settings: Settings, progress: Progress = SILENT) -> Run:
    scene = Scene.of(footprints, dsm, progress.part(0, 0.01))
    groups = group_footprints(scene.footprints, settings.group_gap_m, progress.part(0.01, 0.02))
    fits = fit_published(groups, scene.surface, settings, progress.part(0.02, 0.99))
    fits = flag_buildings(fits, scene.surface.extent, progress.part(0.99, 1))
    return Run(scene, settings, fits, footprints.notes)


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
    write_run(run, out, progress.part(0.95, 1))
    summary = summarise(run)
    if progress.on_progress:  # too late to cancel: the file is there
        progress.on_progress(progress.end)
    return summary
