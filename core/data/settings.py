"""Every setting, declared once. The dock, Processing and the command all build on `DECLARED`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Final, Literal

from ..choices import METRES_PER_UNIT
from ..errors import BadSetting

Weights = tuple[float, float, float]

AUTOMATIC: Final = "auto"  # in place of a number, for a setting that allows it
AUTOMATIC_REACH_M = 10.0  # a block's own error is seldom larger, once the whole layer's is taken out


@dataclass(frozen=True)
class Setting:
    """A switch, a choice, a whole number, a real number or three weights, going by its default."""

    name: str
    default: Any
    label: str
    help: str
    unit: str = ""
    minimum: float = 0
    maximum: float = 0
    choices: tuple[str, ...] = ()
    advanced: bool = True
    may_be_automatic: bool = False  # whether a real number's setting also takes `AUTOMATIC`

    @property
    def dock_default(self) -> Any:
        """The value with which the dock starts. It is automatic where possible, to spare a guess."""
        return AUTOMATIC if self.may_be_automatic else self.default

    def as_text(self, value: Any) -> str:
        return ", ".join(f"{weight:g}" for weight in value) if isinstance(value, tuple) else str(value)

    def checked(self, value: Any) -> Any:
        """`value` in the setting's own type. Weights, and a number that may be automatic, may be text."""
        if self.choices:
            if value not in self.choices:
                raise BadSetting(self.label, f"“{value}”", "one of " + ", ".join(self.choices))
            return value
        if isinstance(self.default, tuple):
            return self._checked_weights(value)
        if isinstance(self.default, bool):
            return value not in (False, None, "False")
        if self.may_be_automatic and isinstance(value, str):
            return self._checked_text(value)
        return self._checked_number(value)

    def _checked_text(self, text: str) -> Any:
        if text.strip().lower() == AUTOMATIC:
            return AUTOMATIC
        try:
            number = float(text)
        except ValueError:
            raise self._bad_number(f"“{text}”") from None
        return self._checked_number(number)

    def _checked_number(self, value: Any) -> Any:
        whole = isinstance(self.default, int)
        if (
            not isinstance(value, Integral if whole else Real)
            or not self.minimum <= float(value) <= self.maximum
        ):
            raise self._bad_number(value)
        return type(self.default)(value)

    def _bad_number(self, value: Any) -> BadSetting:
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        span = f"from {self.minimum:.10g} to {self.maximum:.10g} {self.unit}".rstrip()
        alternative = f", or {AUTOMATIC}" if self.may_be_automatic else ""
        return BadSetting(self.label, value, f"{kind} {span}{alternative}")

    def _checked_weights(self, value: Any) -> tuple[float, ...]:
        try:
            weights = tuple(map(float, value.replace(",", " ").split() if isinstance(value, str) else value))
        except (TypeError, ValueError):
            weights = ()
        if len(weights) != 3 or min(weights) < 0 or not 0 < sum(weights) < math.inf:
            example = self.as_text(self.default)
            raise BadSetting(self.label, f"“{value}”", f"three numbers of 0 or more, such as {example}")
        return weights


def _setting(default: Any, label: str, text: str, **details: Any) -> Any:
    return field(default=default, metadata={"label": label, "help": text, **details})


@dataclass(frozen=True)
class Settings:
    """How to register. Pass values by name; one that is out of range raises `AlignerError`."""

    max_shift_m: float | Literal["auto"] = _setting(
        10.0,
        "Maximum shift",
        "A number is a hard limit on each block's shift. auto first finds the whole layer's offset "
        "(up to 100 m), turn and scale, takes those out, and then searches 10 m around each block. "
        "Under auto, the published method only searches 10 m.",
        unit="m",
        minimum=0.5,
        maximum=100,
        advanced=False,
        may_be_automatic=True,
    )
    method: str = _setting(
        "robust",
        "Method",
        "robust copes with hills, trees and noise, and gives a confidence. "
        "published is He et al. 2023 for a DSM, and Bulatov for an orthophoto.",
        choices=("robust", "published"),
        advanced=False,
    )
    max_rotation_deg: float = _setting(
        3.0,
        "Maximum rotation",
        "The most that a block may turn. Under an automatic maximum shift, it counts from the layer's turn.",
        unit="°",
        maximum=10,
    )
    group_gap_m: float = _setting(
        5.0,
        "Group gap",
        "Blocks this close together may share an error and a group. The published method moves them as one.",
        unit="m",
        maximum=20,
    )
    find_changes: bool = _setting(
        False,
        "Find missing buildings",
        "Also propose buildings that the raster shows and the footprints lack, and the reverse.",
        advanced=False,
    )
    refine_edges: bool = _setting(
        False,
        "Mend shapes",
        "Also propose a new outline for each footprint whose roof has another size or shape.",
        advanced=False,
    )
    height_unit: str = _setting(
        "auto",
        "Height unit",
        "The unit of the DSM's values. auto goes by the band, then by the CRS.",
        choices=("auto", *METRES_PER_UNIT),
    )
    fine_search: str = _setting(
        "pattern",
        "Fine search",
        "How the robust method refines a pose. genetic first seeks each block's best fit by a genetic "
        "algorithm, which gains little and is much slower.",
        choices=("pattern", "genetic"),
    )
    coarse_weights: Weights = _setting(
        (0.15, 0.40, 0.45),
        "Coarse weights",
        "Weights of gradient, height and variance in the published method's coarse search.",
    )
    fine_weights: Weights = _setting(
        (0.35, 0.25, 0.40),
        "Fine weights",
        "Weights of gradient, height and variance in the published method's fine search.",
    )
    alpha: float = _setting(
        0.5, "Alpha", "Colour against gradient, in the published method for orthophotos.", maximum=1
    )
    outside_weight: str = _setting(
        "none",
        "Outside weight",
        "Whether gradients just outside count too, in the published method for orthophotos.",
        choices=("none", "decaying"),
    )
    seed: int = _setting(0, "Random seed", "The same seed gives the same result.", maximum=2**31 - 1)
    workers: int = _setting(
        0, "Workers", "How many cores to use; 0 chooses. The result does not depend on it.", maximum=256
    )
    keep_probability: bool = _setting(
        False,
        "Keep the building probability",
        "Learn this scene's buildings, and write their probability as a GeoTIFF beside the run.",
    )

    def __post_init__(self) -> None:
        for setting in DECLARED:
            object.__setattr__(self, setting.name, setting.checked(getattr(self, setting.name)))

    @property
    def is_shift_automatic(self) -> bool:
        """Whether the whole layer's offset, turn and scale are to be taken out before blocks are searched."""
        return self.max_shift_m == AUTOMATIC

    @property
    def reach_m(self) -> float:
        """The radius in metres that is searched for each block, around the place where it starts."""
        return AUTOMATIC_REACH_M if self.is_shift_automatic else float(self.max_shift_m)


DECLARED = tuple(Setting(each.name, each.default, **each.metadata) for each in fields(Settings))


def declared(name: str) -> Setting:
    return next(each for each in DECLARED if each.name == name)
