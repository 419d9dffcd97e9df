"""One input of a job, as the command and Processing offer it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import Any

from .settings import AUTOMATIC, DECLARED, Setting, Settings, declared


class Form(Enum):
    FOOTPRINTS = auto()  # a layer of polygons
    LINES = auto()
    VECTOR = auto()  # a layer of anything
    RUN = auto()
    RASTER = auto()
    TILES = auto()  # a raster in one file or several
    FILE = auto()
    FILES = auto()
    ONNX = auto()
    FOLDER = auto()
    BAND = auto()
    BANDS = auto()
    CRS = auto()
    TEXT = auto()
    CHOICE = auto()
    SWITCH = auto()
    WHOLE = auto()
    REAL = auto()


LAYERS = (Form.FOOTPRINTS, Form.LINES, Form.VECTOR, Form.RUN, Form.RASTER, Form.TILES)
REQUIRED: Any = object()  # as a default. Python 3.9 allows no field without one after a field with one
# Where options stand in a help text or a dialog. A job's own come between these.
_FIRST = ("run", "footprints", "dsm", "band", "ortho")
_LAST = (
    "accept_above",
    "height_unit",
    "layer",
    "encoding",
    "footprints_crs",
    "ortho_bands",
    "raster_crs",
    "transformation",
    "workers",
    "scheduler",
    "overwrite",
    "out",
)
_PLACES = {name: at for at, name in enumerate([*_FIRST, "", *_LAST])}


@dataclass(frozen=True)
class Option:
    name: str  # of the argument in Python
    default: Any
    form: Form
    help: str
    label: str = ""  # in Processing, which lacks the options that have none
    metavar: str = ""  # in the command's help, unless the form says it
    choices: Sequence[str] = ()
    limits: tuple[float, float] | None = None
    advanced: bool = False

    @classmethod
    def of_setting(cls, setting: Setting) -> Option:
        forms = {bool: Form.SWITCH, int: Form.WHOLE, float: Form.REAL, str: Form.CHOICE, tuple: Form.TEXT}
        form = forms[type(setting.default)]
        unit = setting.unit
        metavar = "A,B,C" if form is Form.TEXT else {"m": "METRES", "°": "DEGREES"}.get(unit, "")
        if setting.may_be_automatic:
            form = Form.TEXT
            unit += f", or {AUTOMATIC}"
            metavar += f"|{AUTOMATIC}"
        return cls(
            setting.name,
            setting.as_text(setting.default) if form is Form.TEXT else setting.default,
            form,
            setting.help,
            f"{setting.label} ({unit})" if unit else setting.label,
            metavar,
            setting.choices,
            (setting.minimum, setting.maximum),
            setting.advanced,
        )

    @property
    def key(self) -> str:
        """The name without its unit, as in the command's flag and the Processing parameter."""
        return re.sub("_(m|m2|deg)$", "", self.name)

    @property
    def is_required(self) -> bool:
        return self.default is REQUIRED


def option(form: Form, text: str, label: str = "", default: Any = None, **details: Any) -> Any:
    """A field of a job."""
    return field(default=default, metadata={"form": form, "help": text, "label": label, **details})


def as_setting(name: str, **changes: Any) -> Any:
    """A field of a job that means what that setting of a registration does."""
    details = {**vars(Option.of_setting(declared(name))), **changes}
    del details["name"]
    return field(default=details.pop("default"), metadata=details)


def options_of(job: type) -> list[Option]:
    """Its `settings` are one option each. Fields that are no options are for Python alone."""
    options: list[Option] = []
    for each in fields(job):
        if each.name == "settings":
            options += map(Option.of_setting, DECLARED)
        elif each.metadata:
            options.append(Option(each.name, each.default, **each.metadata))
    return sorted(options, key=lambda each: _PLACES.get(each.name, len(_FIRST)))


def arguments_of(job: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """From the values of its options, by name."""
    names = {each.name for each in fields(job)}
    arguments = {name: value for name, value in values.items() if name in names}
    if "settings" in names:
        arguments["settings"] = Settings(**{each.name: values[each.name] for each in DECLARED})
    return arguments
