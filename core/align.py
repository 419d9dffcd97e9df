"""Making a run: registration, any proposals that are asked for, and the file.

The dock, Processing and the command all come through here.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from .data.scene import Rasters
from .data.settings import Settings
from .data.summary import Summary, summarise
from .data.table import Table
from .errors import BadSetting
from .execution.checkpoint import Checkpoint
from .execution.runner import Runner
from .outlines.proposals import proposals_for
from .progress import Progress
from .registration.pipeline import register, threads_for
from .run.reader import check_run_destination
from .run.writer import write_run


def register_to_file(
    footprints: Table,
    rasters: Rasters,
    out: Path,
    settings: Settings,
    progress: Progress,
    overwrite: bool = False,
    resumable: bool = False,
    scheduler: str | None = None,
) -> Summary:
    check_run_destination(out, [*footprints.inputs, *rasters.files], overwrite)
    if scheduler and settings.method != "robust":
        raise BadSetting("The method on a cluster", settings.method, "robust, or leave out the scheduler")
    if settings.find_changes and not rasters.dsm:
        raise BadSetting("Finding missing buildings", "done without a DSM", "one, or use detect with a model")
    checkpoint = Checkpoint(out, footprints, rasters, settings) if resumable else None
    runner = Runner(threads_for(settings), scheduler, checkpoint)
    registered = 0.5 if settings.find_changes else 0.85  # of the progress
    run = register(footprints, rasters, settings, progress.part(0, registered), runner)
    if settings.find_changes or settings.refine_edges:
        run = replace(run, proposals=proposals_for(run, progress.part(registered, 0.92)))
    check_run_destination(out, [], overwrite)  # somebody may have begun to review it meanwhile
    write_run(run, out, progress.part(0.92, 1))
    if checkpoint:
        checkpoint.remove()
    if progress.on_progress:  # too late to cancel: the file is there
        progress.on_progress(progress.end)
    return summarise(run)
