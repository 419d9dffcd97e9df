"""Making a run: registration, any proposals that are asked for, and the file.

The dock, Processing and the command all come through here.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from .data.settings import Settings
from .data.table import Table
from .errors import BadSetting, NoRaster
from .execution.progress import Progress
from .execution.runner import SERIAL, Runner
from .io.atomic import check_destination
from .io.download import area_of, download_buildings
from .io.vector import read_vector
from .outlines.probability_file import beside_run
from .outlines.run_changes import with_proposals
from .rasters.fingerprint import fingerprint
from .rasters.scene import Rasters
from .registration.pipeline import register
from .run.reader import check_run_destination
from .run.summary import Summary, summarise
from .run.writer import write_run


def register_to_file(
    footprints: Table,
    rasters: Rasters,
    out: Path,
    settings: Settings,
    progress: Progress,
    overwrite: bool = False,
    runner: Runner = SERIAL,
) -> Summary:
    """The settings say how many workers the runner has."""
    inputs = [*footprints.inputs, *rasters.files]
    check_run_destination(out, inputs, overwrite)
    probability_out = beside_run(out) if settings.keep_probability else None
    if probability_out:
        check_destination(probability_out, inputs)
    if runner.scheduler and settings.method != "robust":
        raise BadSetting("The method on a cluster", settings.method, "robust, or leave out the scheduler")
    same_job = fingerprint(replace(settings, workers=0), rasters, footprints)
    runner = replace(runner, workers=settings.workers).resuming(out, same_job)
    learns = settings.find_changes or settings.refine_edges or settings.keep_probability
    registered = 0.4 if learns else 0.85  # of the progress
    with runner.started() as runner:
        run = register(footprints, rasters, settings, progress.part(0, registered), runner)
        if learns:
            run = with_proposals(run, probability_out, runner, progress.part(registered, 0.92))
        check_run_destination(out, [], overwrite)  # somebody may have begun to review it meanwhile
        write_run(run, out, progress.part(0.92, 1), runner.nearby())
    runner.finish()
    if progress.on_progress:  # too late to cancel: the file is there
        progress.on_progress(progress.end)
    return summarise(run)


def downloaded_beside(run: Path, rasters: Rasters, server: str, overwrite: bool, progress: Progress) -> Table:
    """OpenStreetMap's buildings on the leading raster. Their file stays, for the JOSM export."""
    if not rasters.infos:
        raise NoRaster
    check_run_destination(run, rasters.files, overwrite)
    out = run.with_suffix(".osm")
    check_destination(out, rasters.files)
    if out.exists() and not overwrite:
        wanted = "that file as the footprints (--footprints), or allow replacing it (--overwrite)"
        raise BadSetting("The download", f"written over {out}", wanted)
    download_buildings(area_of(rasters.infos[0]), server, out, progress)
    return read_vector(out)
