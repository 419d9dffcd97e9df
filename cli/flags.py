"""A job's options as the command's flags."""

from __future__ import annotations

import argparse
from typing import Any

from ..core.data.option import Form, Option

_METAVARS = {
    Form.FOLDER: "DIR",
    Form.CRS: "CRS",
    Form.BAND: "N",
    Form.BANDS: "N",
    Form.WHOLE: "N",
    Form.REAL: "N",
}
_TYPES = {Form.BAND: int, Form.BANDS: int, Form.WHOLE: int, Form.REAL: float}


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


def add_flag(parser: argparse.ArgumentParser, option: Option) -> None:
    flag = "--" + option.key.replace("_", "-")
    if option.form is Form.RUN:
        parser.add_argument(option.name, metavar="RUN.gpkg", help=option.help)
    elif option.form is Form.SWITCH:
        parser.add_argument(flag, dest=option.name, action="store_true", help=option.help)
    else:
        default = None if option.is_required else option.default
        parser.add_argument(
            flag,
            dest=option.name,
            type=_TYPES.get(option.form, str),
            default=default,
            required=option.is_required,
            metavar=option.metavar or "|".join(option.choices) or _METAVARS.get(option.form, "FILE"),
            help=option.help if default is None else f"{option.help} Default: {default}.",
            **_repeating(option.form),
        )


def _repeating(form: Form) -> dict[str, Any]:
    """How many values a flag takes, and what giving it again does."""
    if form in (Form.TILES, Form.FILES):
        return {"nargs": "+", "action": "extend"}
    if form is Form.BANDS:
        return {"nargs": "+"}
    return {"action": _Once} if form is Form.FOOTPRINTS else {}
