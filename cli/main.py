"""The entry point: parse, call, print, and turn errors into exit codes.

Each command imports the API only when it runs, so that `--help` is quick.
"""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from typing import NoReturn

from ..core import VERSION
from ..core.errors import AlignerError
from ..core.execution.interpreter import keep_blas_to_one_thread, spare_the_allocators
from . import carry, detect, evaluate, export, model, oblique, register, train

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(EXIT_BAD_INPUT, f"footprint-aligner: {message}. See {self.prog} --help.\n")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(
        prog="footprint-aligner", description="Move building footprints to where the buildings are."
    )
    parser.add_argument("--version", action="version", version=VERSION)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (register, export, carry, evaluate, model, detect, train, oblique):
        name = module.__name__.rpartition(".")[2]
        # No abbreviated flags: a later flag would make them ambiguous, and break scripts.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(handler=module.run)
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # messages quote names in any script
    spare_the_allocators()
    keep_blas_to_one_thread()
    try:
        options.handler(options)
    except AlignerError as error:
        print(f"footprint-aligner: {error}", file=sys.stderr)
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        print("footprint-aligner: interrupted. Nothing was written; run it again to go on.", file=sys.stderr)
        return EXIT_INTERRUPTED
    return 0
