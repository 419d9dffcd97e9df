"""Find buildings in a raster, or what has changed against known footprints."""

from __future__ import annotations

import argparse

from ..core.choices import MIN_AREA_M2, OUTLINE_METHODS, OUTLINES_HELP
from . import inputs
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_rasters(parser)
    inputs.add_height_unit(parser)
    parser.add_argument(
        "--mask", metavar="FILE", help="A building mask or probability, in place of a learned one."
    )
    parser.add_argument("--onnx", metavar="FILE", help="A segmentation model to run on the orthophoto.")
    parser.add_argument("--instance-onnx", metavar="FILE", help="An instance model, fused with that one.")
    parser.add_argument(
        "--building-class", type=int, default=1, metavar="N", help="Of the model. Default: 1."
    )
    parser.add_argument("--outlines", choices=OUTLINE_METHODS, default="auto", help=OUTLINES_HELP)
    parser.add_argument("--roads", metavar="FILE", help="Lines that outlines are turned to face.")
    parser.add_argument(
        "--min-area",
        dest="min_area_m2",
        type=float,
        default=MIN_AREA_M2,
        metavar="M2",
        help=f"Default: {MIN_AREA_M2:g}.",
    )
    inputs.add_footprints(
        parser, "--known", "Registered footprints, or a run. Only what differs from them is written."
    )
    parser.add_argument(
        "--learn-from",
        metavar="FILE",
        help="Registered footprints, or a run, that show what a building looks like.",
    )
    parser.add_argument("--save-probability", metavar="FILE", help="Also write the mask, as a GeoTIFF.")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="Of the learning. Default: 0.")
    inputs.add_accept_above(parser)
    parser.add_argument(
        "--refine-edges", action="store_true", help="Also move known footprints' edges onto the walls."
    )
    inputs.add_workers(parser)
    inputs.add_output(parser, "A GeoPackage, Shapefile, GeoJSON or FlatGeobuf.")


def run(options: argparse.Namespace) -> None:
    from .. import api

    with progress_bar("Detecting") as on_progress:
        summary = api.detect(on_progress=on_progress, **inputs.arguments(options))
    print(summary)
