"""Build 3D models from footprints, or from a reviewed run, and a surface model."""

from __future__ import annotations

import argparse

from .. import api
from ..core.data.heights import METRES_PER_UNIT
from ..core.models.formats.registry import FORMATS
from ..core.models.model import LOD_HELP, LODS, ROOF_METHODS, ROOFS_HELP
from . import inputs
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_footprints(parser)
    inputs.add_rasters(parser)
    parser.add_argument(
        "--dtm", nargs="+", action="extend", metavar="FILE", help="A terrain model, for the ground."
    )
    parser.add_argument("--lod", choices=LODS, default="2", help=f"{LOD_HELP} Default: 2.")
    parser.add_argument("--roofs", choices=ROOF_METHODS, default="auto", help=f"{ROOFS_HELP} Default: auto.")
    parser.add_argument(
        "--height-unit", choices=["auto", *METRES_PER_UNIT], default="auto", help="Of the DSM's values."
    )
    parser.add_argument("--accept-above", type=float, metavar="CONFIDENCE", help="For a run, as in export.")
    parser.add_argument(
        "--out",
        required=True,
        nargs="+",
        action="extend",
        metavar="FILE",
        help=f"Each ending chooses a format: {', '.join(FORMATS)}.",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="Replace a GeoPackage that holds other layers."
    )


def run(options: argparse.Namespace) -> None:
    own = {
        name: getattr(options, name)
        for name in ("out", "dtm", "lod", "roofs", "height_unit", "accept_above", "overwrite")
    }
    with progress_bar("Modelling") as on_progress:
        summary = api.model(options.footprints, on_progress=on_progress, **own, **inputs.chosen(options))
    print(summary)
