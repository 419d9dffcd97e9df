"""Train a small model for `detect --onnx`, on an orthophoto and footprints that are registered to it."""

from __future__ import annotations

import argparse

from ..core.choices import TRAINING_STEPS
from . import inputs
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_footprints(parser)
    parser.add_argument(
        "--ortho",
        required=True,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="The orthophoto, or its tiles.",
    )
    parser.add_argument(
        "--steps", type=int, default=TRAINING_STEPS, metavar="N", help=f"Default: {TRAINING_STEPS}."
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="Default: 0.")
    parser.add_argument("--out", required=True, metavar="MODEL.onnx")


def run(options: argparse.Namespace) -> None:
    from .. import api

    with progress_bar("Training") as on_progress:
        api.train(on_progress=on_progress, **inputs.arguments(options))
    print(f"Wrote {options.out}.")
