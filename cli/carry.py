"""Move another layer as the accepted buildings moved, or move the raster onto the footprints."""

from __future__ import annotations

import argparse

from ..core.formats import (
    RASTER_FORMATS,
    VECTOR_FORMATS,
)
from . import inputs
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN.gpkg")
    either = parser.add_mutually_exclusive_group(required=True)
    either.add_argument("--vector", metavar="FILE", help="A layer that is off as the footprints were.")
    either.add_argument("--raster", metavar="FILE", help="A DSM or photo that is off, where they were right.")
    parser.add_argument("--layer", metavar="NAME", help="The vector's layer, if the file has several.")
    parser.add_argument("--encoding", metavar="NAME", help="The vector's text encoding, such as cp1252.")
    parser.add_argument("--crs", metavar="CRS", help="Used in place of the vector's or the raster's own CRS.")
    inputs.add_accept_above(parser)
    inputs.add_output(
        parser, f"A vector ends in {', '.join(VECTOR_FORMATS)}; a raster in {', '.join(RASTER_FORMATS)}."
    )


def run(options: argparse.Namespace) -> None:
    from .. import api

    with progress_bar("Carrying") as on_progress:
        summary = api.carry(on_progress=on_progress, **inputs.arguments(options))
    print(summary)
