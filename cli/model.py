"""Build 3D models from footprints, or from a reviewed run, and a surface model."""

from __future__ import annotations

import argparse

from ..core.choices import DEFAULT_LOD, LOD_HELP, LODS, ROOF_METHODS, ROOFS_HELP
from ..core.formats import (
    MODEL_FORMATS,
)
from . import inputs
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_footprints(parser)
    inputs.add_rasters(parser)
    parser.add_argument(
        "--dtm", nargs="+", action="extend", metavar="FILE", help="A terrain model, for the ground."
    )
    parser.add_argument("--lod", choices=LODS, default=DEFAULT_LOD, help=f"{LOD_HELP} Default: %(default)s.")
    parser.add_argument("--roofs", choices=ROOF_METHODS, default="auto", help=f"{ROOFS_HELP} Default: auto.")
    inputs.add_height_unit(parser)
    inputs.add_accept_above(parser)
    inputs.add_workers(parser)
    inputs.add_output(
        parser, f"Each ending chooses a format: {', '.join(MODEL_FORMATS)}.", nargs="+", action="extend"
    )


def run(options: argparse.Namespace) -> None:
    from .. import api

    with progress_bar("Modelling") as on_progress:
        summary = api.model(on_progress=on_progress, **inputs.arguments(options))
    print(summary)
