"""The options that name the inputs, and how to read them."""

from __future__ import annotations

import argparse
from typing import Any

_PASSED_ON = (
    "layer",
    "encoding",
    "footprints_crs",
    "dsm",
    "band",
    "ortho",
    "ortho_bands",
    "building_probability",
    "raster_crs",
)


def add_footprints(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--footprints", required=True, metavar="FILE", help="Building outlines, in any CRS.")
    parser.add_argument("--layer", metavar="NAME", help="The footprints' layer, if the file has several.")
    parser.add_argument("--encoding", metavar="NAME", help="The footprints' text encoding, such as cp1252.")
    parser.add_argument("--footprints-crs", metavar="CRS", help="Used in place of the footprints' own CRS.")


def add_rasters(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dsm",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="The surface model, or its tiles.",
    )
    parser.add_argument("--band", type=int, default=1, metavar="N", help="The DSM's band. Default: 1.")
    parser.add_argument(
        "--ortho", nargs="+", action="extend", metavar="FILE", help="An orthophoto, or its tiles."
    )
    parser.add_argument(
        "--ortho-bands",
        type=int,
        nargs="+",
        metavar="N",
        help="Grey, or red, green, blue and perhaps infrared. Default: in that order.",
    )
    parser.add_argument("--raster-crs", metavar="CRS", help="Used in place of the rasters' own CRS.")


def chosen(options: argparse.Namespace) -> dict[str, Any]:
    """As arguments of the API."""
    return {name: value for name, value in vars(options).items() if name in _PASSED_ON}
