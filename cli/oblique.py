"""Refine wall corners and heights from oblique images."""

from __future__ import annotations

import argparse

from ..core.choices import CLASSES_HELP, DEFAULT_CLASSES
from . import inputs
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_footprints(parser, text="Registered footprints, or a run.")
    inputs.add_accept_above(parser)
    inputs.add_rasters(parser, needs_dsm=True)
    inputs.add_height_unit(parser)
    text = "An OpenDroneMap or OpenSfM project, a COLMAP text model, or a table of omega, phi and kappa."
    parser.add_argument("--cameras", required=True, metavar="PATH", help=text)
    parser.add_argument("--cameras-crs", metavar="CRS", help="Default: their own, or else the DSM's.")
    parser.add_argument("--lens", metavar="FILE", help="For a table: a cameras.json or cameras.txt.")
    parser.add_argument("--gcps", metavar="FILE", help="Control points, as in OpenDroneMap's gcp_list.txt.")
    parser.add_argument(
        "--labels", metavar="DIR", help="A label image for each camera. Default: learned from the DSM."
    )
    parser.add_argument(
        "--classes",
        default=DEFAULT_CLASSES,
        metavar="MAP",
        help=f"{CLASSES_HELP} Default: {DEFAULT_CLASSES}.",
    )
    parser.add_argument("--images", metavar="DIR", help="The photos. Default: the project's folder images.")
    parser.add_argument(
        "--onnx", metavar="FILE", help="A model that labels the photos, in place of --labels."
    )
    inputs.add_output(parser, "The run, a GeoPackage. Pictures of the views go beside it.")


def run(options: argparse.Namespace) -> None:
    from .. import api

    with progress_bar("Refining") as on_progress:
        summary = api.oblique(on_progress=on_progress, **inputs.arguments(options))
    print(summary)
