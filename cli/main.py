"""The entry point: parse, call, print, and turn errors into exit codes."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from functools import partial
from typing import Callable, NoReturn

from ..core import VERSION
from ..core.data.option import options_of
from ..core.errors import AlignerError
from ..core.execution.interpreter import keep_blas_to_one_thread, spare_the_allocators
from .commands import EVALUATE_HELP, JOBS, add_evaluation_flags, evaluate, run_job
from .flags import add_flag

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(EXIT_BAD_INPUT, f"footprint-aligner: {message}. See {self.prog} --help.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="footprint-aligner", description="Move building footprints to where the buildings are."
    )
    parser.add_argument("--version", action="version", version=VERSION)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, text: str | None, handler: Callable[[argparse.Namespace], None]
    ) -> argparse.ArgumentParser:
        # No abbreviated flags: a later flag would make them ambiguous, and break scripts.
        added = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        added.set_defaults(handler=handler)
        return added

    for name, (job, _) in JOBS.items():
        added = command(name, job.__doc__, partial(run_job, name))
        for option in options_of(job):
            add_flag(added, option)
    add_evaluation_flags(command("evaluate", EVALUATE_HELP, evaluate))
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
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
