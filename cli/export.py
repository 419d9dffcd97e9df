"""Export the corrected footprints of a run, a table of shifts, a JOSM file or a report."""

from __future__ import annotations

import argparse

from ..core.formats import (
    EXPORT_FORMATS,
)
from . import inputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN.gpkg")
    inputs.add_output(parser, f"Its ending chooses the format: {', '.join(EXPORT_FORMATS)}.")
    inputs.add_accept_above(parser)
    parser.add_argument("--only-moved", action="store_true", help="Leave out the buildings that stay.")
    text = "Leave out the shift that all share, and correct only each building's own error."
    parser.add_argument("--remove-offset", action="store_true", help=text)


def run(options: argparse.Namespace) -> None:
    from .. import api

    summary = api.export(**inputs.arguments(options))
    print(summary)
    if summary.pending and options.accept_above is None:
        print("Review the pending ones in QGIS, or accept the confident ones with --accept-above 0.8.")
