"""The options that several commands share."""

from __future__ import annotations

import argparse
from typing import Any

from ..core.choices import METRES_PER_UNIT
from ..core.data.settings import declared


class _Once(argparse.Action):
    """argparse would drop the first of two files without a word."""

    def __call__(
        self, parser: argparse.ArgumentParser, options: argparse.Namespace, value: Any, flag: Any = None
    ) -> None:
        if getattr(options, self.dest) not in (None, value):
            parser.error(
                f"{flag} is given twice. Name several files with one pattern, such as 'parts/*.gpkg'"
            )
        setattr(options, self.dest, value)


def add_footprints(
    parser: argparse.ArgumentParser,
    flag: str = "--footprints",
    text: str = "Building outlines, in any CRS.",
    is_required: bool = True,
) -> None:
    parser.add_argument(
        flag, action=_Once, required=is_required and flag == "--footprints", metavar="FILE", help=text
    )
    parser.add_argument("--layer", metavar="NAME", help="The footprints' layer, if the file has several.")
    parser.add_argument("--encoding", metavar="NAME", help="The footprints' text encoding, such as cp1252.")
    parser.add_argument("--footprints-crs", metavar="CRS", help="Used in place of the footprints' own CRS.")


def add_dsm(parser: argparse.ArgumentParser, required: bool = False) -> None:
    parser.add_argument(
        "--dsm",
        nargs="+",
        action="extend",
        required=required,
        metavar="FILE",
        help="The surface model or its tiles, as rasters or as LAS or LAZ.",
    )
    parser.add_argument("--band", type=int, default=1, metavar="N", help="The DSM's band. Default: 1.")
    parser.add_argument("--raster-crs", metavar="CRS", help="Used in place of the rasters' own CRS.")
    text = "The datum shift from the footprints to the raster: a code such as EPSG:1314, or a PROJ pipeline."
    parser.add_argument("--transformation", metavar="OPERATION", help=text)


def add_rasters(parser: argparse.ArgumentParser, needs_dsm: bool = False) -> None:
    add_dsm(parser, needs_dsm)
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


def add_height_unit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--height-unit", choices=["auto", *METRES_PER_UNIT], default="auto", help="Of the DSM's values."
    )


def add_accept_above(parser: argparse.ArgumentParser) -> None:
    text = "Of a run, also move pending buildings of at least this confidence, 0 to 1."
    parser.add_argument("--accept-above", type=float, metavar="CONFIDENCE", help=text)


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="Run the tiles on this Dask cluster.")
    parser.set_defaults(resumable=True, processes=True)


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, default=0, metavar="N", help=declared("workers").help)
    add_scheduler(parser)


def add_output(parser: argparse.ArgumentParser, text: str, **details: Any) -> None:
    parser.add_argument("--out", required=True, metavar="FILE", help=text, **details)
    parser.add_argument(
        "--overwrite", action="store_true", help="Replace a GeoPackage that holds other data."
    )


def arguments(options: argparse.Namespace, *but: str) -> dict[str, Any]:
    """The options as arguments of the API, whose names they have."""
    return {name: value for name, value in vars(options).items() if name not in ("handler", *but)}
