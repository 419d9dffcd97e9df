"""What each command calls and prints. It imports the API only when it runs, so that the help is quick."""

from __future__ import annotations

import argparse
import json
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from ..core.data import jobs
from ..core.data.option import arguments_of
from .progress import progress_bar

# With the title of its progress bar.
JOBS: dict[str, tuple[type, str]] = {
    "register": (jobs.Register, "Registering"),
    "export": (jobs.Export, ""),
    "carry": (jobs.Carry, "Carrying"),
    "model": (jobs.Model, "Modelling"),
    "detect": (jobs.Detect, "Detecting"),
    "train": (jobs.Train, "Training"),
    "oblique": (jobs.Oblique, "Refining"),
}
EVALUATE_HELP = "Measure footprints against true ones, and print the figures as JSON."


def run_job(name: str, options: argparse.Namespace) -> None:
    from .. import api

    job, title = JOBS[name]
    arguments = arguments_of(job, {**vars(options), "resumable": True, "processes": True})
    with ExitStack() as stack:
        if title:
            arguments["on_progress"] = stack.enter_context(progress_bar(title))
        summary = getattr(api, name)(**arguments)
    print(summary or f"Wrote {options.out}.")
    if name == "export" and summary.pending and options.accept_above is None:
        print("Review the pending ones in QGIS, or accept the confident ones with --accept-above 0.8.")
    if name == "register" and options.download_osm:
        from ..core.io.osm.overpass import ATTRIBUTION

        print(f"The footprints are in {Path(options.out).with_suffix('.osm')}, {ATTRIBUTION}.")


def add_evaluation_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="A run, or any footprint file.")
    parser.add_argument("--truth", required=True, metavar="FILE", help="The footprints where they belong.")
    parser.add_argument(
        "--id-field", metavar="NAME", help="The field that pairs them. Default: pair by greatest overlap."
    )


def evaluate(options: argparse.Namespace) -> None:
    from .. import api

    accuracy = api.evaluate(options.result, options.truth, id_field=options.id_field)
    print(json.dumps({name: round(value, 4) for name, value in asdict(accuracy).items()}, indent=2))
