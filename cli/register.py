"""Register footprints to a surface model, an orthophoto or both, and write the run."""

from __future__ import annotations

import argparse

from .. import api
from ..core.data.settings import DECLARED
from . import inputs
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_footprints(parser)
    inputs.add_rasters(parser)
    parser.add_argument(
        "--building-probability", metavar="FILE", help="Weights the published method's colour term."
    )
    parser.add_argument("--out", required=True, metavar="RUN.gpkg", help="Where to write the run.")
    parser.add_argument("--overwrite", action="store_true", help="Replace a reviewed run, or any other file.")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="Run the tiles on this Dask cluster.")
    for setting in DECLARED:
        is_weights = isinstance(setting.default, tuple)
        parser.add_argument(
            "--" + setting.key.replace("_", "-"),
            dest=setting.name,
            type=str if is_weights else type(setting.default),
            default=setting.default,
            metavar="|".join(setting.choices)
            or {"m": "METRES", "°": "DEGREES"}.get(setting.unit, "A,B,C" if is_weights else "N"),
            help=f"{setting.help} Default: {setting.as_text(setting.default)}.",
        )


def run(options: argparse.Namespace) -> None:
    settings = api.Settings(**{setting.name: getattr(options, setting.name) for setting in DECLARED})
    with progress_bar("Registering") as on_progress:
        summary = api.register(
            options.footprints,
            out=options.out,
            settings=settings,
            overwrite=options.overwrite,
            resumable=True,
            scheduler=options.scheduler,
            on_progress=on_progress,
            **inputs.chosen(options),
        )
    print(summary)
