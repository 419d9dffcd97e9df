"""Export the corrected footprints of a run, a table of shifts, a JOSM file or a report."""

from __future__ import annotations

import argparse

from .. import api
from ..core.review.export import FORMATS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="RUN.gpkg")
    parser.add_argument(
        "--out", required=True, metavar="FILE", help=f"Its ending chooses: {', '.join(FORMATS)}."
    )
    parser.add_argument(
        "--accept-above",
        type=float,
        metavar="CONFIDENCE",
        help="Also move pending buildings of at least this confidence, 0 to 1.",
    )
    parser.add_argument("--only-moved", action="store_true", help="Leave out the buildings that stay.")
    parser.add_argument(
        "--overwrite", action="store_true", help="Replace a GeoPackage that holds other layers."
    )


def run(options: argparse.Namespace) -> None:
    summary = api.export(
        options.path,
        out=options.out,
        accept_above=options.accept_above,
        only_moved=options.only_moved,
        overwrite=options.overwrite,
    )
    print(summary)
    if summary.pending and options.accept_above is None:
        print("Review the pending ones in QGIS, or accept the confident ones with --accept-above 0.8.")
