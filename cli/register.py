"""Register footprints to a surface model, an orthophoto or both, and write the run."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.choices import DEFAULT_SERVER
from ..core.data.settings import DECLARED
from . import inputs
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_footprints(parser, is_required=False)
    text = "Take OpenStreetMap's buildings for the raster's extent, and keep them beside the run."
    parser.add_argument("--download-osm", action="store_true", help=text)
    parser.add_argument("--overpass", default=DEFAULT_SERVER, metavar="URL", help="Default: %(default)s.")
    inputs.add_rasters(parser)
    parser.add_argument(
        "--building-probability", metavar="FILE", help="Weights the published method's colour term."
    )
    parser.add_argument("--out", required=True, metavar="RUN.gpkg", help="Where to write the run.")
    parser.add_argument("--overwrite", action="store_true", help="Replace a reviewed run, or any other file.")
    inputs.add_scheduler(parser)
    for setting in DECLARED:
        flag = "--" + setting.key.replace("_", "-")
        kind = type(setting.default)
        if kind is bool:
            parser.add_argument(flag, dest=setting.name, action="store_true", help=setting.help)
            continue
        shown = "|".join(setting.choices) or {"m": "METRES", "°": "DEGREES"}.get(
            setting.unit, "A,B,C" if kind is tuple else "N"
        )
        text = f"{setting.help} Default: {setting.as_text(setting.default)}."
        parser.add_argument(
            flag,
            dest=setting.name,
            type=str if kind is tuple else kind,
            default=setting.default,
            metavar=shown,
            help=text,
        )


def run(options: argparse.Namespace) -> None:
    from .. import api
    from ..core.io.osm.overpass import ATTRIBUTION

    settings = api.Settings(**{setting.name: getattr(options, setting.name) for setting in DECLARED})
    with progress_bar("Registering") as on_progress:
        given = inputs.arguments(options, *(setting.name for setting in DECLARED))
        summary = api.register(settings=settings, on_progress=on_progress, **given)
    print(summary)
    if options.download_osm:
        print(f"The footprints are in {Path(options.out).with_suffix('.osm')}, {ATTRIBUTION}.")
