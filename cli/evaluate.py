"""Measure footprints against true ones, and print the figures as JSON."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="A run, or any footprint file.")
    parser.add_argument("--truth", required=True, metavar="FILE", help="The footprints where they belong.")
    parser.add_argument(
        "--id-field", metavar="NAME", help="The field that pairs them. Default: pair by greatest overlap."
    )


def run(options: argparse.Namespace) -> None:
    from .. import api

    accuracy = api.evaluate(options.result, options.truth, id_field=options.id_field)
    print(json.dumps({name: round(value, 4) for name, value in asdict(accuracy).items()}, indent=2))
